"""The picker of release 0.1."""
