"""A prepared study as the solvers take it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...analysis.skims import half_nearest_costs
from ...distribution.given_matrix import GivenMatrix
from ...distribution.gravity_model import GravityModel
from ...equilibrium.answer import Model
from ...model.arrays import Array
from ...model.demand import Demand
from ...model.user_class import UserClass, Vehicle
from ...prepare.study import Study
from ...prepare.travellers import Travellers
from ...spec.options import Options
from .modes import has_choice, mode_costs, with_choice

# Zones times edges. On larger networks the most likely routes would add half or more to every run. That is not worth
# it for the base's own tolls and distance costs, as the routes change no flow, no cost and no user benefit.
_SMALL = 500_000


def model_of(study: Study) -> Model:
    """Return the model without new tolls."""
    costs = mode_costs(study)
    classes = []
    for travellers in study.classes:
        user_class = _user_class(study, travellers)
        if has_choice(study, travellers):
            user_class = replace(user_class, demand=with_choice(user_class.demand, study, travellers, costs))
        classes.append(user_class)
    return Model(study.network, classes)


def proposed_charges(study: Study) -> list[Array]:
    """Return the stated tolls that each class has yet to be charged, by edge and in its units of time.

    A class with a toll factor has the roads' tolls in its costs already, the new ones too.
    """
    amount = study.edges["toll_amount"].to_numpy(float)
    charges = []
    for travellers in study.classes:
        options = travellers.row.options
        is_charged = study.edges["has_new_toll"].to_numpy(bool) | (study.changed.tolled & (options.tolls == "field"))
        on_roads = 0.0 * amount if options.toll_factor else options.toll_scale * amount * is_charged
        at_cordon = time_for_money(options, is_cordon=True) * study.changed.cordon_price
        charges.append(time_for_money(options) * on_roads + at_cordon)
    return charges


def time_for_money(options: Options, is_cordon: bool = False) -> float:
    """Return the time that one unit of a price costs a class, in every kind of tolls.

    A road's toll is converted as those that exist are, by any toll factor. For a cordon the value of time comes first.
    The people in a car share the price.
    """
    by_value_of_time = 60 / (options.value_of_time * options.occupancy) if options.value_of_time else 0.0
    if is_cordon:
        return by_value_of_time or options.toll_factor or 1.0
    return options.toll_factor or by_value_of_time or 1.0


def pays_existing_tolls(study: Study) -> bool:
    """Return whether some class pays tolls in the run without new ones."""
    return any(travellers.row.options.toll_factor for travellers in study.classes) and bool(
        study.edges["toll_amount"].any()
    )


def has_proposed_charges(study: Study, options: Options) -> bool:
    """Return whether the run states tolls that some class does not pay in the base."""
    has_new_tolls = bool(options.link_toll) or study.edges["has_new_toll"].any()
    drives_free = any(not travellers.row.options.toll_factor for travellers in study.classes)
    return options.tolls == "field" or options.cordon_toll is not None or (has_new_tolls and drives_free)


def wants_turns(study: Study, options: Options) -> bool:
    """Return whether the result is to have turning flows."""
    return study.network.turns is not None or options.turn_flows


def traces_development(study: Study, options: Options) -> bool:
    """Return whether the result is to have the flows of the developments' own trips."""
    is_developed = any(
        travellers.development is not None and travellers.development.any() for travellers in study.classes
    )
    return is_developed and options.solver == "bush"


def needs_routes(study: Study, options: Options) -> bool:
    """Return whether the result has figures that depend on which of several equally good routes are driven."""
    is_traced = bool(study.changed.selected.any()) or traces_development(study, options)
    if is_traced or len(study.classes) > 1 or wants_turns(study, options):
        return True
    # Where equally good routes differ in their toll or their length, they differ in their time too.
    has_new_tolls = options.tolls != "none" or has_proposed_charges(study, options)
    is_small = len(study.network.zone_node) * len(study.edges) <= _SMALL
    has_other_costs = bool(study.classes[0].row.options.distance_factor) or pays_existing_tolls(study)
    return options.solver == "bush" and (has_new_tolls or (has_other_costs and is_small))


def is_plain(study: Study, options: Options) -> bool:
    """Return whether the run needs only the solver's simplest case, and none of the routes."""
    return not (study.has_classes or needs_routes(study, options))


def _user_class(study: Study, travellers: Travellers) -> UserClass:
    row = travellers.row
    options = row.options
    vehicle = Vehicle(
        pce=row.pce,
        distance_cost=options.distance_factor * np.nan_to_num(study.edges["length"].to_numpy(float)),
        toll=options.toll_factor * study.edges["toll_amount"].to_numpy(float),
        barred=travellers.barred,
        occupancy=options.occupancy if study.modes else 1.0,
    )
    intrazonal_cost = travellers.within
    intrazonal_time = None
    if options.intrazonal == "nearest":
        intrazonal_cost = _costs_within_zones(study, travellers, options.distance_factor)
        if options.distance_factor:
            intrazonal_time = _costs_within_zones(study, travellers, 0.0)
    return UserClass(_demand(travellers, intrazonal_cost), vehicle, row.name, intrazonal_time)


def _demand(travellers: Travellers, intrazonal_cost: Array) -> Demand:
    options = travellers.row.options
    loops = options.intrazonal == "loop"
    if travellers.trips is not None:
        return GivenMatrix.of(travellers.trips, intrazonal_cost, options.gamma, loops)
    # A skim has no trips at all.
    productions, attractions = np.zeros((2, len(intrazonal_cost))) if travellers.totals is None else travellers.totals
    return GravityModel(productions, attractions, intrazonal_cost, options.gamma, loops)


def _costs_within_zones(study: Study, travellers: Travellers, distance_factor: float) -> Array:
    """Return half the free-flow cost from each zone to the nearest other, in the base and without tolls.

    A trip within a zone drives no road of the network, so it pays no toll, and no change to a road can touch it.
    """
    base = study.base
    lengths = np.nan_to_num(base.edges["length"].to_numpy(float))
    vehicle = Vehicle(distance_cost=distance_factor * lengths, barred=base.barred[travellers.purpose.row.name])
    costs = half_nearest_costs(base.network, vehicle)
    position_in_base = study.placed_zones.in_base
    if position_in_base is not None:
        costs = costs[position_in_base]
    return np.where(np.isinf(travellers.within), np.inf, costs)
