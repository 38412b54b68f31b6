"""The direction of a count: a point of the compass, `ab` or `ba` along the road as it is drawn, or empty for both."""

from __future__ import annotations

import math
import re

import numpy as np

from ...model.arrays import Array
from ...spec.fields.names import plain
from ...spec.messages.problems import listing
from ..inputs.layer import Layer

COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
_ALONG = {"ab": "ab", "1": "ab", "forward": "ab", "ba": "ba", "-1": "ba", "backward": "ba"}
_BOTH = "0 b c t both all total combined twoway 2way bidirectional bothways bothdirections".split()
_LETTERS = {"north": "n", "east": "e", "south": "s", "west": "w"}


def read_directions(layer: Layer, field: str | None) -> Array:
    """Return each row's direction. One that cannot be understood is an error."""
    texts = np.array(layer.id_texts(field), object)
    numbers = {int(text) for text in texts if text.isdigit()}
    if numbers and max(numbers) > 9:
        read = _from_degrees
        layer.findings.note(f"Counts: field '{field}' is taken as degrees from north.")
    elif numbers & {3, 5, 7}:
        read = _from_us_code
        layer.findings.note(f"Counts: field '{field}' has the US codes, from 1 for north to 8 for north-west.")
    else:
        read = _from_words
    by_text = {text: read(text) for text in set(texts)}
    is_unclear = np.array([by_text[text] is None for text in texts])
    layer.error(
        is_unclear,
        f"field '{field}' is no direction ({listing(repr(text) for text in texts[is_unclear])})",
        "Write a point of the compass such as N or EB, or ab or ba along the road, or nothing for both directions.",
    )
    return np.array([by_text[text] or "" for text in texts], object)


def compass_point(text: str) -> str | None:
    """Return the point of the compass that a text such as NB, n/b or north-eastbound names."""
    letters = _compass_letters(text)
    return letters if letters in COMPASS else None


def _compass_letters(text: str) -> str:
    letters = re.sub(r"bound|and|(?<=[nsew])b", "", plain(text))
    for word, letter in _LETTERS.items():
        letters = letters.replace(word, letter)
    return letters.upper()


def heading_of(direction: str) -> Array | None:
    """Return the unit vector, east and north, of a point of the compass."""
    if direction not in COMPASS:
        return None
    angle = COMPASS.index(direction) * math.pi / 4
    return np.array([math.sin(angle), math.cos(angle)])


def _from_words(text: str) -> str | None:
    if text.casefold() in _ALONG:
        return _ALONG[text.casefold()]
    word = plain(text)
    if not word or word in _BOTH or _compass_letters(text) in ("NS", "SN", "EW", "WE"):
        return ""
    return compass_point(text)


def _from_degrees(text: str) -> str | None:
    if not text.isdigit():
        return _from_words(text)
    return COMPASS[round(int(text) / 45) % 8] if int(text) <= 360 else None


def _from_us_code(text: str) -> str | None:
    """Read a code of the Federal Highway Administration's Traffic Monitoring Guide. 9 and 0 are both directions."""
    if not text.isdigit():
        return _from_words(text)
    return COMPASS[int(text) - 1] if 1 <= int(text) <= 8 else ""
