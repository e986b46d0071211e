"""How the ground moves at a station: the waves of each event, the noise, and the site."""
