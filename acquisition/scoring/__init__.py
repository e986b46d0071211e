"""How a processed run compares with the truth."""
