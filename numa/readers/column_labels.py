"""Infer the axis, the unit and the sign convention of a column or variable from its label."""

import re

_LENGTH_UNITS = {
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
_TIME_UNITS = {
    "s sec secs second seconds": 1.0,
    "ms msec millisecond milliseconds": 0.001,
    "min mins minute minutes": 60.0,
    "h hr hrs hour hours": 3600.0,
    "day days": 86400.0,
}
METRES_PER_UNIT = {word: size for spellings, size in _LENGTH_UNITS.items() for word in spellings.split()}
SECONDS_PER_UNIT = {word: size for spellings, size in _TIME_UNITS.items() for word in spellings.split()}

_LONGITUDE = {"lon", "long", "lng", "longitude", "longitudes"}
_LATITUDE = {"lat", "latitude", "latitudes"}
_DEGREES = {"deg", "degree", "degrees"}
_AXIS_WORDS = (_LONGITUDE | {"x", "east", "easting"}, _LATITUDE | {"y", "north", "northing"})
_DEPTH_WORDS = {"depth", "depths"}
_ELEVATION_WORDS = {"elevation", "elevations", "elev", "height", "heights", "altitude"}
_INCHES = re.compile(r"[(\[]in[)\]]", re.IGNORECASE)  # outside brackets, "in" is a preposition
_SIGN_PHRASE = re.compile(r"\b(positive|negative) (?:is |values )?(up|above|down|below)")


def label_words(label: str) -> list[str]:
    """Split a label such as `waterDepth_ft` or `x (m)` into lower-case words."""
    camel_case_split = re.sub("(?<=[a-z]{3})(?=[A-Z])", " ", label)
    return re.findall("[a-z]+", camel_case_split.lower())


def axis_of(label: str) -> int | None:
    """Return 0 for an eastward coordinate, 1 for a northward one, and None if the label names neither or both."""
    axes = [axis for axis, names in enumerate(_AXIS_WORDS) if names.intersection(label_words(label))]
    return axes[0] if len(axes) == 1 else None


def length_unit_in_metres(label: str) -> float | None:
    """Return the size in metres of the unit of length that the label names, or None if it names none."""
    tokens = label_words(_INCHES.sub(" inch ", label))
    if {"us", "survey"} <= set(tokens):
        return METRES_PER_UNIT["ftus"]
    return next((METRES_PER_UNIT[word] for word in tokens if word in METRES_PER_UNIT), None)


def is_in_degrees(label: str) -> bool | None:
    """Return True if the label is that of an angle, False if it is that of a length, and None if it does not say."""
    if length_unit_in_metres(label):
        return False
    if (_LONGITUDE | _LATITUDE | _DEGREES).intersection(label_words(label)):
        return True
    return None


def is_unit(label: str) -> bool:
    """Return whether the label starts with a unit of length, time or angle."""
    tokens = label_words(label)
    return bool(tokens) and tokens[0] in {*METRES_PER_UNIT, *SECONDS_PER_UNIT, *_DEGREES}


def is_time(label: str) -> bool:
    """Return whether the first word of the label is "t" or "time"."""
    return label_words(label)[:1] in (["t"], ["time"])


def is_recognised(label: str) -> bool:
    """Return whether the label names an axis, a height, a time or a unit."""
    return axis_of(label) is not None or is_height(label) or is_time(label) or any(map(is_unit, label_words(label)))


def declared_direction(text: str) -> str | None:
    """Return the positive direction, 'up' or 'down', that a phrase such as "negative below sea level" states."""
    phrase = _SIGN_PHRASE.search(" ".join(label_words(text)))
    if not phrase:
        return None
    is_positive = phrase[1] == "positive"
    is_upward = phrase[2] in ("up", "above")
    return "up" if is_positive == is_upward else "down"


def positive_direction(label: str) -> str | None:
    """Return 'up' for an elevation, 'down' for a depth, and None if the label does not say.

    "Bathymetry", "topography" and "z" do not say, since they are used with both signs.
    """
    tokens = set(label_words(label))
    names_elevation = bool(tokens & _ELEVATION_WORDS)
    names_depth = bool(tokens & _DEPTH_WORDS)
    if tokens & {"positive", "negative"} or names_elevation == names_depth:
        return declared_direction(label)
    return "up" if names_elevation else "down"


def is_height(label: str) -> bool:
    """Return whether the label could be that of topography, bathymetry or a vertical displacement."""
    other_words = {"z", "dz", "uz", "topo", "topography", "bathy", "bathymetry", "relief", "uplift"}
    return bool((_ELEVATION_WORDS | _DEPTH_WORDS | other_words).intersection(label_words(label)))
