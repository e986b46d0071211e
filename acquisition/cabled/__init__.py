"""A cabled line along a crooked road, rehearsed from synthetic picks to a scored volume."""
