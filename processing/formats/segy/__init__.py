"""SEG-Y and Seismic Unix.

``headers`` says which bytes hold what, and ``notes`` what our own textual header adds.
``structure`` finds the traces in a file, ``trace_headers`` scales their values, and ``sorting``
groups them; ``reading`` and ``writing`` turn them to and from gathers.
"""
