"""Shot gathers from real continuous records, through the merge."""
