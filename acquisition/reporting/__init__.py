"""A rehearsal on one self-contained page."""
