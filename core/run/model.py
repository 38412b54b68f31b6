"""A prepared study as the solvers take it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..analysis.skims import half_nearest_costs
from ..equilibrium.solve import Model
from ..model.arrays import Array
from ..model.network import Demand, UserClass
from ..prepare.study import Study
from ..prepare.travellers import Travellers
from ..spec.options import Options


def model_of(study: Study) -> Model:
    """Return the model without new tolls."""
    return Model(study.network, [_user_class(study, each) for each in study.classes])


def new_tolls(study: Study) -> list[Array]:
    """Return the roads' own tolls that each class has yet to be charged, in its units of time."""
    amount = study.edges["toll_amount"].to_numpy(float)
    own = [each.row.options for each in study.classes]
    return [
        amount * (each.new_tolls == "field") * (60 / each.value_of_time if each.value_of_time else 1.0) for each in own
    ]


def wants_turns(study: Study, options: Options) -> bool:
    """Return whether the result is to have turning flows."""
    return study.network.turns is not None or options.turn_flows


def is_plain(study: Study, options: Options) -> bool:
    """Return whether the run needs only the solver's simplest case, and none of the routes."""
    return not (study.has_classes or wants_turns(study, options) or study.changed.selected.any())


def _user_class(study: Study, travellers: Travellers) -> UserClass:
    row, options, loops = travellers.row, travellers.row.options, travellers.row.options.intrazonal == "loop"
    if travellers.trips is not None:
        demand = Demand.from_matrix(travellers.trips, travellers.within, loops)
    else:
        productions, attractions = (
            np.zeros((2, len(travellers.within))) if travellers.totals is None else travellers.totals
        )
        demand = Demand(productions, attractions, travellers.within, loops=loops)
    user_class = UserClass(
        demand=replace(demand, gamma=options.gamma),
        pce=row.pce,
        distance_cost=options.distance_factor * np.nan_to_num(study.edges["length"].to_numpy(float)),
        toll=options.toll_factor * study.edges["toll_amount"].to_numpy(float),
        barred=travellers.barred,
        name=row.name,
    )
    if options.intrazonal != "nearest":
        return user_class
    within = np.where(np.isinf(travellers.within), np.inf, half_nearest_costs(study.network, user_class))
    return replace(user_class, demand=replace(user_class.demand, intrazonal_cost=within))
