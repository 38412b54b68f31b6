"""Road names and numbers, spelt so that those of a count and those of a network can be compared."""

from __future__ import annotations

import functools
import re
import unicodedata

from ..inputs.layer import Layer

_STREET_TYPES = {
    "street": "st", "road": "rd", "avenue": "av", "ave": "av", "boulevard": "blvd", "drive": "dr", "lane": "ln",
    "highway": "hwy", "parkway": "pkwy", "place": "pl", "expressway": "expy", "freeway": "fwy", "turnpike": "tpke",
}  # fmt: skip
_SHORT = {**_STREET_TYPES, "north": "n", "south": "s", "east": "e", "west": "w", "saint": "st", "interstate": "i"}


def spellings_of_road(text: str) -> set[str]:
    """Return the spellings of a road's names, which ; or / may part. Main Street is also plain Main."""
    spellings = set()
    for words in map(_words, re.split(r"[;/]", text)):
        spellings.add("".join(words))
        if len(words) > 1 and words[-1] in _STREET_TYPES.values():
            spellings.add("".join(words[:-1]))
    return spellings - {""}


def spellings_of_site(text: str) -> list[str]:
    """Return the road names that a site's text may begin with, the longest first, as in "Main St north of Oak"."""
    words = _words(text)
    return ["".join(words[:length]) for length in range(len(words), 0, -1)]


def series_of(spelling: str) -> str | None:
    """Return the letters of a road number, such as a for A14, or None if this is a name."""
    number = re.fullmatch(r"([a-z]{1,3})\d+[a-z]?", spelling)
    return number.group(1) if number else None


def road_numbers(roads: Layer) -> list[str]:
    """Return each feature's road number, or nothing."""
    if field := roads.field("road_number"):
        return list(roads.texts(field))
    # An OpenStreetMap extract keeps it among its other tags.
    return list(roads.each(_ref_tag, roads.named("other_tags")))


def _ref_tag(other_tags: str) -> str:
    tag = re.search(r'(?:^|,)"ref"=>"([^"]*)"', other_tags)
    return tag.group(1) if tag else ""


@functools.lru_cache(maxsize=4096)
def _words(text: str) -> tuple[str, ...]:
    text = unicodedata.normalize("NFKD", text.casefold().replace("(m)", "m").replace("'", ""))
    text = "".join(letter for letter in text if not unicodedata.combining(letter))
    return tuple(_SHORT.get(word, word) for word in re.findall(r"[^\W_]+", text))
