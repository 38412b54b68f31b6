"""How one option is described, and how its values are read and checked."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Option:
    """One option.

    Attributes
    ----------
    kind : choice, flag, number, integer, text, field (a field's name), ids (a list), pairs (id to number) or table
    group : where the panel and help show it
    least, most : a number's range; `positive` leaves zero out
    layer : the input that a field belongs to
    needs : the values that other options must have for this one to matter
    """

    name: str
    kind: str
    default: Any
    label: str
    help: str
    group: str
    choices: tuple[str, ...] = ()
    least: float = 0.0
    most: float = math.inf
    positive: bool = False
    layer: str = ""
    advanced: bool = False
    needs: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    @property
    def flag(self) -> str:
        """The option as the command line spells it."""
        return "--" + self.name.replace("_", "-")

    def applies(self, values: Mapping[str, Any]) -> bool:
        """Return whether the option matters beside these values of the others."""
        return all(values[name] in allowed for name, allowed in self.needs.items())

    def read(self, value: Any) -> Any:
        """Return the value in its proper type, from that type or from text. Raises ValueError with the reason."""
        if value is None:
            return self.default
        if self.kind in ("number", "integer"):
            return self._number(value)
        if self.kind == "ids":
            return tuple(_items(value))
        if self.kind == "pairs":
            return self._pairs(value)
        if self.kind == "flag":
            return _flag(value)
        if self.kind == "table":
            return _table(value)
        if not isinstance(value, str):
            raise ValueError(f"must be text, not {value!r}")
        if self.kind == "choice" and value not in self.choices:
            raise ValueError(f"must be one of {', '.join(self.choices)}, not {value!r}")
        return value or self.default

    def _pairs(self, value: Any) -> dict[str, Any] | None:
        """Return numbers by id, from a mapping or from items such as 12=900."""
        if isinstance(value, Mapping):
            numbers = {str(key).strip(): number for key, number in value.items()}
        else:
            split_items = (item.rpartition("=") for item in _items(value))
            numbers = {key.strip(): number for key, _, number in split_items}
        if "" in numbers:
            raise ValueError(f"takes ID=VALUE pairs such as 12=900, not {value!r}")
        return {key: self._number(number) for key, number in numbers.items()} or None

    def _number(self, value: Any) -> float:
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError):
            number = math.nan
        whole = self.kind == "integer"
        if not math.isfinite(number) or (whole and not number.is_integer()):
            raise ValueError(f"must be a {'whole' if whole else 'finite'} number, not {value!r}")
        if number < self.least or (self.positive and number == 0):
            raise ValueError(f"must be {'above' if self.positive else 'at least'} {self.least:g}, not {number:g}")
        if number > self.most:
            raise ValueError(f"must be at most {self.most:g}, not {number:g}")
        return int(number) if whole else number


def option_name(spelling: str) -> str:
    """Return an option's name, also from its flag."""
    return spelling.strip(" -").replace("-", "_")


def as_items(value: Mapping[str, Any] | Iterable[str]) -> list[str]:
    """Return a list of ids, or of pairs, as the command line spells each."""
    return [f"{key}={number}" for key, number in value.items()] if isinstance(value, Mapping) else list(value)


def _flag(value: Any) -> bool:
    word = str(value).lower()
    if word not in ("true", "1", "yes", "false", "0", "no"):
        raise ValueError(f"must be true or false, not {value!r}")
    return word in ("true", "1", "yes")


def _table(value: Any) -> dict[str, dict[str, Any]] | None:
    if not isinstance(value, Mapping) or not all(isinstance(row, Mapping) for row in value.values()):
        raise ValueError('must be a table such as {"primary": {"speed": 50}}')
    return {str(key): dict(row) for key, row in value.items()} or None


def _items(value: Any) -> list[str]:
    if isinstance(value, (str, numbers.Number)):
        value = str(value).split(",")
    if not isinstance(value, Iterable):
        raise ValueError(f"must be a list, not {value!r}")
    return [text for text in (str(item).strip() for item in value) if text]
