"""Pictures, as Matplotlib figures that need no display."""

__all__: list[str] = []
