"""The parts of a simulated unit, and the board that joins them."""
