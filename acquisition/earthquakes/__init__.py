"""A plan of ``kind = "earthquakes"``: stations that image the Moho with distant P waves."""
