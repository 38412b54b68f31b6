"""The one table of rates from which people, jobs and gateway flows are estimated. All are round planning figures."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...model.arrays import Array
from ...spec.messages.problems import InputError, listing
from ..inputs.layer import Layer

_HOUSES = "house detached semidetached_house bungalow farm"
_SCHOOLS = "school kindergarten college university"
# By quantity, and then by one of OpenStreetMap's keys: the rate of some of its values. * stands for any other value.
_BY_TAG: dict[str, dict[str, dict[str, float]]] = {
    "residents": {
        "building": {_HOUSES: 1.8, "yes residential terrace": 2.0, "apartments dormitory": 2.4},
        "highway": {"residential living_street": 200},
        "landuse": {"residential": 150},
    },
    "jobs": {
        "building": {
            "office government civic public": 3.5,
            "commercial hospital": 2.5,
            "retail supermarket": 2.0,
            f"{_SCHOOLS} hotel": 1.2,
            "industrial manufacture": 1.2,
            "warehouse": 0.7,
        },
        "landuse": {"commercial": 80, "retail": 60, "industrial": 30},
        "shop": {"*": 4, "supermarket": 40, "department_store mall": 100, "vacant": 0},
        "office": {"*": 10},
        "craft": {"*": 4},
        "tourism": {"hotel": 20},
        "amenity": {
            "restaurant cafe fast_food pub bar bank pharmacy dentist post_office fuel library": 6,
            "kindergarten doctors clinic police fire_station": 15,
            "school townhall nursing_home": 40,
            "college prison": 150,
            "hospital university": 400,
        },
    },
    "floors": {
        "building": {"*": 2, "apartments dormitory": 4, "office hospital hotel": 3}
        | {"bungalow retail supermarket industrial manufacture warehouse": 1},
    },
}
# By feature and quantity: the rate and its unit.
_GENERAL = {
    ("household", "residents"): (2.4, "each"),
    ("resident", "jobs"): (0.45, "in the whole area, at least"),
    ("resident", "local jobs"): (0.1, "that are where people live"),
    ("street", "empty share"): (0.1, "of the sides of residential streets that have no buildings on a complete map"),
    ("gateway", "share of capacity"): (0.25, "in each direction"),
}
_UNITS = {
    ("building", "residents"): "per 100 m² of floor",
    ("building", "jobs"): "per 100 m² of floor",
    ("building", "floors"): "where the building has neither floors nor a height",
    ("highway", "residents"): "per km without buildings",
    ("landuse", "residents"): "per km of other roads within it, without buildings",
    ("landuse", "jobs"): "per hectare",
}
# Any other key marks a workplace, whose jobs are a number for each.
_NO_WORKPLACES = ("building", "highway", "landuse")


class Rates:
    """The built-in rates, with the rows of the user's table in place of those for the same feature and quantity.

    A feature is a tag such as ``building=house``, or one of household, resident, street and gateway.
    """

    def __init__(self, table: Layer | None = None) -> None:
        self._rates = {key: rate for key, (rate, _) in _GENERAL.items()}
        for quantity, by_key in _BY_TAG.items():
            for key, by_values in by_key.items():
                for values, rate in by_values.items():
                    self._rates.update({(f"{key}={value}", quantity): float(rate) for value in values.split()})
        self._built_in = dict(self._rates)
        if table is not None:
            self._rates.update(_read(table))

    def general(self, feature: str, quantity: str) -> float:
        """Return a rate that belongs to no tag."""
        return self._rates[feature, quantity]

    def of_tag(self, key: str, values: Array, quantity: str) -> Array:
        """Return the rate for each of a key's values. It is 0 for an empty value, and for one that is not listed."""
        other = self._rates.get((f"{key}=*", quantity), 0.0)
        codes, distinct = pd.factorize(values)
        rates = [self._rates.get((f"{key}={value}", quantity), other) if value else 0.0 for value in distinct]
        return np.array(rates, float)[codes]

    @property
    def workplace_keys(self) -> list[str]:
        """The keys, such as shop, whose features each have a number of jobs."""
        keys = [feature.partition("=")[0] for feature, _ in self._rates if "=" in feature]
        return [key for key in dict.fromkeys(keys) if key not in _NO_WORKPLACES]

    def table(self) -> pd.DataFrame:
        """Return all rates, in the form in which they can be edited and given back."""
        rows = []
        for (feature, quantity), rate in self._rates.items():
            basis = "planning figure" if self._built_in.get((feature, quantity)) == rate else "given"
            rows.append((feature, quantity, rate, _unit(feature, quantity), basis))
        return pd.DataFrame(rows, columns=["feature", "quantity", "rate", "unit", "basis"])


def _unit(feature: str, quantity: str) -> str | None:
    """Return the unit of a rate, or None if the feature has no such quantity."""
    if (feature, quantity) in _GENERAL:
        return _GENERAL[feature, quantity][1]
    key, _, value = feature.partition("=")
    if not key or not value or len(feature.split()) > 1:
        return None
    if key in _NO_WORKPLACES:
        return _UNITS.get((key, quantity))
    return "each" if quantity == "jobs" else None


def _read(table: Layer) -> dict[tuple[str, str], float]:
    """Return the user's rates by feature and quantity, and record an error for each row that is at fault."""
    fields = [table.named(name) for name in ("feature", "quantity", "rate")]
    feature_field, quantity_field, rate_field = fields
    if rate_field is None or not all(fields):
        raise InputError(
            f"{table.name} has the columns {listing(table.fields, 20)}. A table of rates has feature, quantity and "
            "rate. Start from the table 'rates' that is written beside the zones."
        )
    keys = list(zip(table.texts(feature_field), table.texts(quantity_field)))
    rates = table.numbers(rate_field)
    table.error(
        table.mask(_unit(*key) is None for key in keys),
        "the feature has no such quantity",
        "Spell both as in the table 'rates' that is written beside the zones, such as building=house and residents.",
    )
    table.error(np.isnan(rates), f"field '{rate_field}' is empty", "Give the rate, and 0 for none.")
    table.error(pd.Index(keys).duplicated(keep=False), "the feature and quantity are repeated", "Keep one row.")
    table.findings.note(f"Rates: those of {table.name}, and planning figures for all others.")
    return dict(zip(keys, np.nan_to_num(rates).tolist()))
