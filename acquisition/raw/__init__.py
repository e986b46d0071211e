"""Raw uploads looked at one by one: a unit's counts on its own clock, with nothing merged."""
