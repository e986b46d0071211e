"""A survey acted out: the ground moves, the recorders listen and the crews bring the data home."""
