"""What the name of a column or variable tells about it: its axis, its unit and its sign."""

import re

_LENGTHS = {
    "m meter meters metre metres": 1.0,
    "km kilometer kilometers kilometre kilometres": 1000.0,
    "dm decimeter decimeters decimetre decimetres": 0.1,
    "cm centimeter centimeters centimetre centimetres": 0.01,
    "mm millimeter millimeters millimetre millimetres": 0.001,
    "ft foot feet": 0.3048,
    "inch inches": 0.0254,
    "ftus": 1200 / 3937,
    "fathom fathoms": 1.8288,
}
_DURATIONS = {
    "s sec secs second seconds": 1.0,
    "ms msec millisecond milliseconds": 0.001,
    "min mins minute minutes": 60.0,
    "h hr hrs hour hours": 3600.0,
    "day days": 86400.0,
}
METRES = {word: size for spellings, size in _LENGTHS.items() for word in spellings.split()}
SECONDS = {word: size for spellings, size in _DURATIONS.items() for word in spellings.split()}

_LONGITUDE = {"lon", "long", "lng", "longitude", "longitudes"}
_LATITUDE = {"lat", "latitude", "latitudes"}
_DEGREES = {"deg", "degree", "degrees"}
_AXES = (_LONGITUDE | {"x", "east", "easting"}, _LATITUDE | {"y", "north", "northing"})
_DOWN = {"depth", "depths"}
_UP = {"elevation", "elevations", "elev", "height", "heights", "altitude"}
_INCHES = re.compile(r"[(\[]in[)\]]", re.IGNORECASE)  # outside brackets it is a preposition
_SIGN_PHRASE = re.compile(r"\b(positive|negative) (?:is |values )?(up|above|down|below)")


def words(label: str) -> list[str]:
    """The lower-case words of a label such as `waterDepth_ft` or `x (m)`."""
    return re.findall("[a-z]+", re.sub("(?<=[a-z]{3})(?=[A-Z])", " ", label).lower())


def axis_of(label: str) -> int | None:
    """0 for an eastward coordinate and 1 for a northward one."""
    found = [axis for axis, names in enumerate(_AXES) if names.intersection(words(label))]
    return found[0] if len(found) == 1 else None


def metres_in(label: str) -> float | None:
    """The size of the unit of length that the label names."""
    found = words(_INCHES.sub(" inch ", label))
    if {"us", "survey"} <= set(found):
        return METRES["ftus"]
    return next((METRES[word] for word in found if word in METRES), None)


def is_in_degrees(label: str) -> bool | None:
    """Whether a coordinate is an angle or a length, if its label tells."""
    if metres_in(label):
        return False
    return True if (_LONGITUDE | _LATITUDE | _DEGREES).intersection(words(label)) else None


def is_unit(label: str) -> bool:
    return bool(found := words(label)) and found[0] in {*METRES, *SECONDS, *_DEGREES}


def is_time(label: str) -> bool:
    return words(label)[:1] in (["t"], ["time"])


def is_familiar(label: str) -> bool:
    """Whether the label names an axis, a height, a time or a unit."""
    return axis_of(label) is not None or is_height(label) or is_time(label) or any(map(is_unit, words(label)))


def declared_direction(text: str) -> str | None:
    """'up' or 'down', from a phrase such as "positive down" or "negative below sea level"."""
    if phrase := _SIGN_PHRASE.search(" ".join(words(text))):
        return "up" if (phrase[1] == "positive") == (phrase[2] in ("up", "above")) else "down"
    return None


def direction_of(label: str) -> str | None:
    """'up' for an elevation and 'down' for a depth. "Bathymetry", "topography" and "z" are used for both."""
    found = set(words(label))
    if found & {"positive", "negative"} or bool(found & _UP) == bool(found & _DOWN):
        return declared_direction(label)
    return "up" if found & _UP else "down"


def is_height(label: str) -> bool:
    """Whether the label could be that of a relief or of a vertical displacement."""
    names = _UP | _DOWN | {"z", "dz", "uz", "topo", "topography", "bathy", "bathymetry", "relief", "uplift"}
    return bool(names.intersection(words(label)))
