"""A cabled line along a crooked road, rehearsed from synthetic picks to a scored volume."""

from acquisition.cabled.steps import rehearse, simulate

__all__ = ["rehearse", "simulate"]
