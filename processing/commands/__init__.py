"""The processing commands. Each parses its arguments, calls one library function and prints."""
