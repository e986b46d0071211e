"""Bytes to and from recorders."""
