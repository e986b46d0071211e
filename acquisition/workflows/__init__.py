"""From ``field/`` alone to picks and images. Nothing here may know the truth."""
