"""The ``field/`` folder: all that a crew brings home, and all that processing may read."""
