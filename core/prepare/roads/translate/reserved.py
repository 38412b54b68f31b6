"""Roads that are closed to cars and open to some user class, such as car-pool lanes, truck roads and busways."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....model.arrays import Array
from ....spec.options.road_classes import BUILT_IN, RoadClass
from ...inputs.layer import Layer
from ..modes import lists_by_direction, name_mode
from ..recognise.dialect import Dialect
from ..recognise.fields import Fields

# Leaving out a road of these vehicles moves traffic that a model of cars is likely to hold.
_USUAL_VEHICLES = ("hov", "hov2", "hov3", "hov3+", "truck")
_BUSWAYS = ("busway", "bus_guideway")


class VehicleAccess(NamedTuple):
    """Who may drive the roads. Each array has a row for forward and a row for backward, and a column for each feature.

    Attributes
    ----------
    car_modes : the codes for cars in the layer's lists of modes
    is_reserved : the directions that only some user class may drive
    admits : by the mode of a user class, the directions that the layer opens to it
    """

    car_modes: frozenset[str]
    is_reserved: Array
    admits: dict[str, Array]

    def of(self, features: Array) -> VehicleAccess:
        """Return the access to the marked features."""
        admits = {mode: directions[:, features] for mode, directions in self.admits.items()}
        return VehicleAccess(self.car_modes, self.is_reserved[:, features], admits)


def admitted_vehicles(roads: Layer, fields: Fields, dialect: Dialect, modes: Sequence[str]) -> dict[str, Array]:
    """Return, for each of these modes, the directions that the layer opens to it. Empty if it does not say."""
    if fields["modes"].fields and modes:
        lists = lists_by_direction(roads, fields["modes"])
        return {mode: name_mode(lists, [mode], roads) for mode in modes}
    by_mode = {mode: dialect.admits(roads, mode) for mode in modes}
    return {mode: directions for mode, directions in by_mode.items() if directions is not None}


def either_way(admits: dict[str, Array], features: int) -> Array:
    """Mark the directions that admit any of the vehicles."""
    return np.any([np.zeros((2, features), bool), *admits.values()], axis=0)


def open_busways(classes: pd.DataFrame, is_admitted: Array) -> Array:
    """Mark the busways that admit a user class, and give them the defaults of a tertiary road in `classes`."""
    is_opened = (classes["name"].isin(_BUSWAYS) & ~classes["changed"]).to_numpy() & is_admitted
    classes.loc[is_opened, list(RoadClass._fields)] = list(BUILT_IN["tertiary"]._replace(use=False))
    return np.asarray(is_opened)


def warn_of_unused(closed: Layer, fields: Fields, dialect: Dialect) -> None:
    """Warn of the roads for car pools or trucks among those that were left out because they bar cars."""
    admits = admitted_vehicles(closed, fields, dialect, _USUAL_VEHICLES if len(closed) else ())
    closed.warn(
        either_way(admits, len(closed)).any(axis=0),
        "the road is only for car pools or trucks",
        "They were left out. To use them, give --user-classes with a class that has their mode.",
    )
