"""Files in and out: seismic records, picks and models."""

__all__: list[str] = []
