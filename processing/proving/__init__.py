"""A proving ground for pickers: seeded gathers with known onsets, and the troubles of real ones.

The ranges that its modules draw from are meant to be wider than practice, and are fitted to no
record.
"""
