"""The roads while they are being translated. Arrays have a row for forward and a row for backward."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....model.arrays import Array
from ....spec.fields.names import Sided
from ....spec.fields.units import NO_UNITS, Units
from ....spec.messages.problems import counted, listing
from ....spec.messages.reading import sentence
from ...inputs.layer import Layer
from ..recognise.dialect import Rules
from ..recognise.fields import Fields


@dataclass
class Draft:
    """The roads that cars can use.

    Attributes
    ----------
    classes : each feature's class `name`, that class's defaults, and whether it is a `connector`
    used : the directions that can be driven
    two_way : the features whose street can be driven both ways, even if another row holds the other way
    """

    roads: Layer
    fields: Fields
    rules: Rules
    classes: pd.DataFrame
    used: Array
    two_way: Array

    def read(self, fields: Sided, needed: Array, units: Units = NO_UNITS, unit: str = "") -> Array:
        """Return a quantity's values. A direction's own field comes before the one for both."""
        values = np.full(needed.shape, np.nan)
        for side, field in enumerate((fields.forward, fields.backward)):
            if field:
                values[side] = self.roads.numbers(field, needed[side], units, unit)
        if fields.both:
            shared = self.roads.numbers(fields.both, (needed & np.isnan(values)).any(axis=0), units, unit)
            values = np.where(np.isnan(values), shared, values)
        return values

    def fill(self, values: Array, needed: Array, filler: Array | float, label: str, origin: str) -> None:
        """Fill the gaps that the filler has a value for, and count them in a note."""
        gaps = needed & np.isnan(values) & ~np.isnan(filler)
        if gaps.any():
            np.copyto(values, filler, where=gaps)
            count = counted(int(gaps.sum()), "road direction")
            self.roads.findings.note(f"{label}: {count} had none, and got {origin}.")

    def refuse_gaps(self, values: Array, needed: Array, quantity: str) -> None:
        """Record an error for the features that still have no speed, or no capacity."""
        left = (needed & np.isnan(values)).any(axis=0)
        role = f"{quantity}_field"
        if self.fields[role].fields:
            is_zero_empty = quantity == "speed" and self.rules.zero_speed_is_empty
            problem = f"{self.fields[role]} is {'0 or ' if is_zero_empty else ''}empty"
        elif role in self.fields.blank:
            problem = f"{self.fields.blank[role]} is 0 or empty"
        else:
            problem = f"there is no {quantity} field, and no default,"
        unknown = [name for name in self.classes["name"][left].unique() if name]
        by_class = (
            f"add the classes {listing(unknown)} to the table --road-classes"
            if unknown
            else "a road class with --class-field"
        )
        spare = self.spare_fields(role)
        hint = f" It may be in {listing(spare)}." if spare else ""
        self.roads.error(left, problem, f"Give --{quantity}-field or --default-{quantity}, or {by_class}.{hint}")

    def spare_fields(self, role: str) -> list[str]:
        """Return the fields without a role that may hold a speed, or a capacity, for which none was found."""
        if self.fields[role].fields or role in self.fields.chosen:
            return []
        words = {
            "speed_field": ("speed", "spd", "fftime", "vit_", "vitesse", "geschw", "veloc", "snelh"),
            "capacity_field": ("cap", "kap"),
        }[role]
        return [
            field
            for field in self.roads.fields
            if field in self.rules.spare_fields or (":" not in field and any(word in field.lower() for word in words))
            if field not in self.fields.taken and np.nan_to_num(self.roads.parse(field).values).max() > 0
        ]

    def doubt_defaults(self, role: str, flag: str) -> None:
        """Warn if every road got a default although the layer may have its own values."""
        if spare := self.spare_fields(role):
            self.roads.findings.warn(
                f"{self.roads.name}: defaults were used, as no field is known to hold the {role.partition('_')[0]}. "
                f"If it is in {listing(spare)}, name that with {flag}.",
                self.roads.role,
            )


def record(roads: Layer, role: str, fields: Sided, meaning: str) -> None:
    """Say how a role was read, in the notes and in the table that `check` shows."""
    row = [role, " / ".join(fields.fields), meaning]
    roads.findings.note(sentence(row))
    if roads.findings.reading:
        roads.findings.reading.fields.append(row)
