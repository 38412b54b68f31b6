"""Units of time, length and speed: their sizes, and how values and field names spell them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple


class Units(NamedTuple):
    """The units of one quantity. `sizes` are in the model's own unit, and `spellings` lead to their keys."""

    sizes: Mapping[str, float]
    spellings: Mapping[str, str]

    def named(self, text: str) -> str:
        """Return the unit that a word spells, or nothing."""
        return self.spellings.get(re.sub(r"[\W_]", "", text.casefold()), "")

    def in_name(self, field: str) -> str:
        """Return the unit that a field's name states, as `time_s`, `LengthKm` and `Speed (km/h)` do, or nothing."""
        words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", field))
        words = [word for word in words if word.casefold() not in ("ab", "ba")]
        for end in range(len(words), 0, -1):
            for start in range(max(end - 3, 0), end):
                spelling = "".join(words[start:end])
                # One letter is a unit only at the end of a longer name.
                is_clear = len(spelling) > 1 or (start > 0 and end == len(words))
                if is_clear and (unit := self.named(spelling)):
                    return unit
        ending = (spelling for spelling in self.spellings if len(spelling) > 2 or spelling == "km")
        return next((self.spellings[word] for word in ending if field.casefold().endswith(word)), "")


def _units(*rows: tuple[str, float, str]) -> Units:
    return Units({unit: size for unit, size, _ in rows}, {word: row[0] for row in rows for word in row[2].split()})


TIME = _units(
    ("minutes", 1.0, "min mins minute minutes minuten мин"),
    ("seconds", 1 / 60, "s sec secs second seconds sek с сек"),
    ("hours", 60.0, "h hr hrs hour hours std ч"),
)
LENGTH = _units(
    ("km", 1.0, "km kms kilometer kilometers kilometre kilometres км"),
    ("m", 1e-3, "m meter meters metre metres м"),
    ("ft", 0.3048e-3, "ft foot feet"),
    ("mi", 1.609344, "mi mile miles"),
)
SPEED = _units(
    ("km/h", 1.0, "kmh kph kmph kmhr kmperh kmperhour kilometersperhour kilometresperhour кмч"),
    ("mph", 1.609344, "mph mih mihr milesperhour"),
    ("m/s", 3.6, "ms mps meterspersecond metrespersecond"),
    ("knots", 1.852, "knots"),
)
FLOW = _units(("veh/h", 1.0, "vehh vehhr vph pcuh pceh pcph kfzh"))
NO_UNITS = Units({}, {})


def names_percent(field: str) -> bool:
    """Return whether a field's name says that its values are in per cent, as share_pct and Share (%) do."""
    return bool(re.search(r"(?i)%|pct|per ?cent", field))
