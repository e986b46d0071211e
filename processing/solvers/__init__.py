"""Linear inverse problems, with no geophysics in them."""

__all__: list[str] = []
