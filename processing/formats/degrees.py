"""Latitudes and longitudes as maps and GPS receivers show them."""

import re

HEMISPHERES = {"latitude": "NS", "longitude": "EW"}
"""By column, the letters of positive and of negative values."""

_NUMBER = r"\d{1,3}(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[-NSEW]?) ?(?P<degrees>{_NUMBER}) ?[°º]?"
    rf"(?:(?<=\D) ?(?P<minutes>{_NUMBER}) ?['\u2032\u2019]?"
    rf"(?:(?<=\D) ?(?P<seconds>{_NUMBER}) ?(?:[\"\u2033\u201d]|'')?)?)? ?(?P<after>[NSEW]?)"
)


def parse_degrees(text: str, hemispheres: str) -> float | None:
    """The degrees in "81.4 W" or "46°30'15"N"; None for anything else, or a sign given twice."""
    if not (parts := _ANGLE.fullmatch(text.upper())):
        return None
    sign = parts["before"] + parts["after"]
    numbers = [number for number in parts.group("degrees", "minutes", "seconds") if number]
    whole = numbers[:-1]
    marked = sign.isalpha() or (whole and re.search("[°º]", text))
    if not (marked and sign in ("", "-", *hemispheres) and all(map(str.isdecimal, whole))):
        return None
    values = [float(number.replace(",", ".")) for number in numbers]
    if max(values[1:], default=0) >= 60:
        return None
    size = sum(value / 60**place for place, value in enumerate(values))
    return -size if sign in ("-", hemispheres[1]) else size
