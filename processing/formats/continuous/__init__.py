"""Continuous miniSEED, SAC and RG16, of which only the wanted spans of time are read."""
