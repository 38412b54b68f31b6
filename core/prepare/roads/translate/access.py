"""Road classes, and which roads are open to cars."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ....model.arrays import Array
from ....spec.fields.names import USUAL_NAMES, Sided
from ....spec.fields.odd_rows import are_few
from ....spec.messages.problems import counted, listing
from ....spec.options import Options
from ....spec.options.road_classes import CONNECTOR_CLASSES, RoadClass, class_key, class_table
from ...inputs.layer import Layer
from ..modes import lists_by_direction, words_of
from ..recognise.dialect import YES, Closure, Dialect, Rules
from ..recognise.fields import Fields
from .draft import record
from .reserved import VehicleAccess, admitted_vehicles, either_way, open_busways, warn_of_unused

CAR_WORDS = set("all any auto autos automobile car cars sov da drive motor motorcar motor_vehicle vehicle pkw".split())
OTHER_WORDS = set(
    "walk foot ped pedestrian bike bicycle cycle bus truck trucks hgv rail train tram transit ferry taxi hov hov2 hov3 "
    "none".split()
)


class _CarsInLists(NamedTuple):
    """The directions whose list of modes has `admitted` cars, those where it has `named` them, and the cars' codes."""

    admitted: Array
    named: Array
    car_modes: set[str]


def classify(
    roads: Layer, fields: Fields, admitted: Array, changes: Mapping[str, Mapping[str, Any]] | None
) -> pd.DataFrame:
    """Return each feature's class `name`, its defaults, and whether it is `known`, `changed` and a `connector`.

    A feature that is `admitted` in spite of its class has the defaults of the slowest street.
    """
    table = class_table(changes)
    changed = set(map(class_key, changes or ()))
    if changed and "class_field" not in fields.chosen:
        # Of several fields of classes, the user's table tells which is meant.
        candidates = filter(None, [fields.one("class_field"), *map(roads.named, USUAL_NAMES["class_field"])])
        fitting = (field for field in candidates if changed & set(map(class_key, set(roads.texts(field)))))
        fields.found["class_field"] = Sided(next(fitting, fields.one("class_field")))
    codes, names = pd.factorize(roads.texts(fields.one("class_field")))
    keys = [class_key(name) for name in names]
    defaults = pd.DataFrame([table.get(key, RoadClass()) for key in keys])
    classes = defaults.astype(dict.fromkeys(("speed", "lanes", "lane_capacity"), float)).assign(
        name=keys, known=[key in table for key in keys], changed=[key in changed for key in keys]
    )
    classes = classes.iloc[codes].reset_index(drop=True)
    if roads.findings.reading:
        sizes = classes["name"].value_counts().drop("", errors="ignore")
        roads.findings.reading.class_counts = [
            [name, int(size), name in table or name in CONNECTOR_CLASSES] for name, size in sizes.items()
        ]
    if (excepted := admitted & ~classes["use"] & ~classes["changed"]).any():
        classes.loc[excepted, list(RoadClass._fields)] = list(table["living_street"]._replace(use=True, connect=False))
        roads.findings.note(
            f"Open to cars by their tags, in spite of their class: {counted(excepted.sum(), 'feature')}."
        )
    if fields.one("class_field"):
        record(roads, "Road class", fields["class_field"], "")
    is_flagged = np.isin(roads.texts(fields.one("connector")), YES)
    return classes.assign(connector=classes["name"].isin(CONNECTOR_CLASSES) | is_flagged)


def open_roads(
    roads: Layer,
    fields: Fields,
    rules: Rules,
    classes: pd.DataFrame,
    dialect: Dialect,
    modes: Sequence[str],
    options: Options,
) -> tuple[Array, VehicleAccess]:
    """Mark the directions that cars or a user class may drive, and say which. Report the others by reason.

    `modes` are those of the user classes.
    """
    by_modes = _by_modes(roads, fields["modes"], rules, options)
    admits = admitted_vehicles(roads, fields, dialect, modes)
    for_others = either_way(admits, len(roads))
    is_busway = open_busways(classes, for_others[0] | for_others[1])

    names = classes["name"].to_numpy(object)
    # A footway that names cars among its modes, and has a capacity for them, is a street with a misleading class.
    has_capacity = roads.texts(fields.one("capacity_field")) != ""
    is_excepted = by_modes.named.any(axis=0) & has_capacity & ~classes["changed"].to_numpy()
    not_for_cars = (~classes["use"].to_numpy(bool) & ~is_excepted & ~is_busway) | ((names == "") & rules.needs_class)
    unknown = ~(classes["known"] | classes["connector"]).to_numpy() & (names != "") & rules.known_classes_only
    closed_lists = roads.texts(fields.one("modes"), keep_case=True)[~by_modes.admitted.any(axis=0)]
    examples = listing(f"'{value}'" for value in closed_lists)
    closures = [
        Closure(not_for_cars, not_for_cars, f"they are not for cars ({_names(names, not_for_cars)})"),
        Closure(is_busway, is_busway, "they are busways", is_by_vehicle=True),
        Closure(
            ~by_modes.admitted[0],
            ~by_modes.admitted[1],
            f"{fields['modes']} bars cars ({examples}; see --car-mode)",
            is_by_vehicle=True,
        ),
        *dialect.closures(roads, fields, rules),
        Closure(
            unknown,
            unknown,
            f"--road-classes does not list their class ({_names(names, unknown)})",
            "If cars use them, add it there.",
        ),
    ]

    allowed, for_cars, exists = np.ones((3, 2, len(roads)), bool)
    for closure in closures:
        closed = np.array([closure.forward, closure.backward])
        if options.direction in ("one-way", "two-way"):
            closed[:] = closed.all(axis=0)
        for_cars &= ~closed
        if closure.is_by_vehicle:
            closed &= ~for_others
        else:
            exists &= ~closed
        _report_closure(roads, closure, allowed, allowed & ~closed)
        allowed &= ~closed

    bars_all = (exists[0] | exists[1]) & ~(allowed[0] | allowed[1])
    warn_of_unused(roads.subset(bars_all), fields, dialect)
    is_reserved = allowed & ~for_cars
    if reserved := int(is_reserved.any(axis=0).sum()):
        roads.findings.note(f"Open only to the user classes with their mode: {counted(reserved, 'feature')}.")
    return allowed, VehicleAccess(frozenset(by_modes.car_modes), is_reserved, admits)


def _report_closure(roads: Layer, closure: Closure, before: Array, after: Array) -> None:
    """Say how many features a closure has taken out, or made one-way. The arrays mark the open directions."""
    reason, _, detail = closure.reason.partition(" (")
    lost = before.any(axis=0) & ~after.any(axis=0)
    if closure.remedy:
        roads.warn(lost, closure.reason, f"They were left out. {closure.remedy}")
    elif lost.any():
        count = counted(int(lost.sum()), "feature")
        roads.findings.note(f"Left out because {reason}: {count}{f' ({detail}' if detail else ''}.")
    if narrowed := int((before.all(axis=0) & (after.sum(axis=0) == 1)).sum()):
        roads.findings.note(f"One-way because {reason} one way: {counted(narrowed, 'feature')}.")


def _names(names: Array, rows: Array) -> str:
    return listing(name or "no class" for name in pd.unique(names[rows]))


def _is_lettered(rules: Rules, options: Options, has_words: bool) -> bool:
    """Return whether each letter of a list is a mode, as in "cbw", and not each word, as in "car,bus"."""
    if len(options.car_mode or "") > 1:
        return False
    if rules.modes:
        return rules.modes == "letters"
    return not has_words and max(map(len, rules.car_codes)) <= 1


def _by_modes(roads: Layer, fields: Sided, rules: Rules, options: Options) -> _CarsInLists:
    """Return where the lists of modes in these fields admit cars."""
    if not fields.fields:
        if options.car_mode:
            roads.findings.error(f"{roads.name} has no field of modes for --car-mode. Call it 'modes'.", roads.role)
        return _CarsInLists(np.ones((2, len(roads)), bool), np.zeros((2, len(roads)), bool), set())
    sides = lists_by_direction(roads, fields)
    # Each distinct list is read once.
    list_of_cell, lists = pd.factorize(sides.ravel())
    words = [words_of(text) for text in lists]
    folded = [set(map(str.casefold, its_words)) for its_words in words]
    has_known_word = np.array([bool(its_words & (CAR_WORDS | OTHER_WORDS)) for its_words in folded])
    has_words = not are_few(int(has_known_word[list_of_cell].sum()), int((sides != "").sum()))
    is_lettered = _is_lettered(rules, options, has_words)
    modes = [set("".join(its_words)) for its_words in words] if is_lettered else folded

    cars = _car_codes(roads, modes, np.bincount(list_of_cell), rules, options.car_mode)
    names_cars = np.array([bool(cars & its_modes) for its_modes in modes])
    if is_lettered and not rules.modes:
        # A row that was added by hand may have a word among the letters.
        has_car_word = [bool(its_words & CAR_WORDS) for its_words in folded]
        names_cars = np.where(has_known_word, has_car_word, names_cars)
    named = names_cars[list_of_cell].reshape(sides.shape)
    admitted = named | ((sides == "") & (not rules.empty_modes_are_closed))
    if cars or (admitted.any() and not options.car_mode):
        record(roads, "Modes", fields, f"where {listing(sorted(cars)) or 'only an empty cell'} admits cars")
        return _CarsInLists(admitted, named, cars)
    problem = f"{roads.name}: no mode in {fields} is {options.car_mode or 'known to mean cars'}"
    listed = f"Its modes are {listing(sorted(set().union(*modes)), 20)}. Name that of cars with --car-mode."
    if options.car_mode:
        roads.findings.error(f"{problem}. {listed}", roads.role)
    else:
        roads.findings.warn(f"{problem}, so all were taken to admit them. {listed}", roads.role)
    return _CarsInLists(admitted | (sides != ""), named, cars)


def _car_codes(roads: Layer, modes: list[set[str]], counts: Array, rules: Rules, chosen: str | None) -> set[str]:
    """Return the codes among these modes that mean cars. Letters differ by their case, if both cases occur."""
    present = set().union(*modes)

    def spelt(code: str) -> set[str]:
        return {code} & present or {code.casefold(), code.upper()} & present

    if chosen:
        return spelt(chosen)
    words = present & (CAR_WORDS | {code for code in rules.car_codes if len(code) > 1})
    letters = [spellings for code in rules.car_codes if len(code) == 1 and (spellings := spelt(code))]
    if words or not letters:
        return words
    coverage = [sum(count for its_modes, count in zip(modes, counts) if its_modes & spellings) for spellings in letters]
    best = letters[int(np.argmax(coverage))]
    if max(coverage) > min(coverage) and (rules.modes != "words" or best != letters[0]):
        codes = " or ".join(sorted(set().union(*letters)))
        roads.findings.warn(
            f"{roads.name}: cars may be mode {codes}. The commoner, {min(best)}, was taken. See --car-mode.", roads.role
        )
    return best
