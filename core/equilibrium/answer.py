"""What is solved, and the equilibrium that comes of it, both on the user's edges and in vehicles."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..model.arrays import Array, dot
from ..model.network import Network
from ..model.problem import Problem
from ..model.user_class import UserClass
from .bush.traffic import Traffic
from .monitor import Residuals
from .state import State


class Model(NamedTuple):
    """A network with its user classes. The edges that are marked in `marginal` have marginal-cost tolls."""

    network: Network
    classes: Sequence[UserClass]
    marginal: Array | None = None


class ClassFlows(NamedTuple):
    """One user class's part of an equilibrium.

    Attributes
    ----------
    flow : its vehicles on each edge
    choices : its demand's matrix. With a choice of mode, the carloads of people who do not drive are below the cars
    costs : by pair of zones, the least generalised cost by road
    travel_time : the time of all its vehicles on edges and in turns
    """

    user_class: UserClass
    flow: Array
    choices: Array
    costs: Array
    travel_time: float

    @property
    def trips(self) -> Array:
        """Its vehicles, by pair of zones."""
        return self.choices[: len(self.costs)]

    @property
    def people(self) -> Array:
        """Its people by all modes, by pair of zones. Without a choice of mode, each vehicle has one."""
        carloads = self.choices if len(self.choices) == len(self.costs) else np.add(*np.split(self.choices, 2))
        occupancy = self.user_class.vehicle.occupancy
        return carloads if occupancy == 1 else occupancy * carloads

    @property
    def trip_time(self) -> float:
        """The time of all its trips, also of those within a zone."""
        return self.travel_time + self.sum_within_zones(self.user_class.time_within_zones)

    @property
    def mean_trip_time(self) -> float:
        """The mean time of its trips."""
        return self.trip_time / float(self.trips.sum())

    def sum_within_zones(self, by_zone: Array) -> float:
        """Return the sum of a value over its trips that stay in their zone and drive no road."""
        if self.user_class.demand.loops:
            return 0.0
        return dot(self.trips.diagonal(), np.nan_to_num(by_zone, posinf=0.0))


class Workings(NamedTuple):
    """The solver's own view of an equilibrium. `traffic` has its bushes, and is None for the paper's solvers."""

    problem: Problem
    state: State
    traffic: Traffic | None


class HandedOverError(RuntimeError):
    """The routes of an equilibrium were asked for after another solve had gone on from them."""


class HeldWorkings:
    """Holds an equilibrium's workings until another solve takes them over.

    Bushes are too large to copy for every step of a search, so that solve changes them in place.
    """

    def __init__(self, workings: Workings) -> None:
        self._workings: Workings | None = workings

    def get(self) -> Workings:
        """Return the workings. Raises HandedOverError if they have been handed over."""
        if self._workings is None:
            raise HandedOverError("Another solve has started from this equilibrium, and has changed its routes.")
        return self._workings

    def hand_over(self) -> Workings:
        """Return the workings for the last time."""
        workings = self.get()
        self._workings = None
        return workings


@dataclass(frozen=True)
class Equilibrium:
    """The answer for a model.

    Its figures stay as they are for good. Its `problem`, `state` and `traffic` last only until a solve starts from
    it, and then raise HandedOverError.

    Attributes
    ----------
    load : by edge, the flow in car units, without the preload
    time : by edge, without tolls
    toll : by edge, what every vehicle pays in units of time, beside its class's own toll
    """

    model: Model
    classes: list[ClassFlows]
    load: Array
    time: Array
    toll: Array
    residuals: Residuals
    stop_reason: str
    workings: HeldWorkings

    @property
    def problem(self) -> Problem:
        """The problem as the solver has left it."""
        return self.workings.get().problem

    @property
    def state(self) -> State:
        """The solver's flows by link and arc."""
        return self.workings.get().state

    @property
    def traffic(self) -> Traffic | None:
        """The bushes, if the solver keeps routes."""
        return self.workings.get().traffic

    @property
    def converged(self) -> bool:
        """Whether the solver met its stopping rule, and no limit."""
        return self.stop_reason == "converged"

    @property
    def flow(self) -> Array:
        """The vehicles of all classes, by edge."""
        first, *others = (class_flows.flow for class_flows in self.classes)
        return sum(others, first)

    @property
    def total_trips(self) -> float:
        """The trips of all classes by road, in vehicles."""
        return sum(float(class_flows.trips.sum()) for class_flows in self.classes)

    @property
    def total_travel_time(self) -> float:
        """The time of all vehicles on edges and in turns, without tolls or distance costs."""
        return sum(class_flows.travel_time for class_flows in self.classes)

    @property
    def mean_trip_time(self) -> float:
        """The mean time of all trips by road."""
        return sum(class_flows.trip_time for class_flows in self.classes) / self.total_trips
