"""Road classes, and which roads are open to cars."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ....model.arrays import Array
from ....spec.field_names import USUAL_NAMES, Sided
from ....spec.odd_rows import are_few
from ....spec.options import Options
from ....spec.problems import counted, listing
from ....spec.road_classes import CONNECTOR_CLASSES, RoadClass, class_key, class_table
from ...inputs.layer import Layer
from ..recognise.dialect import YES, Closure, Rules
from ..recognise.roles import Fields
from .draft import record

CAR_WORDS = set("all any auto autos automobile car cars sov da drive motor motorcar motor_vehicle vehicle pkw".split())
OTHER_WORDS = set(
    "walk foot ped pedestrian bike bicycle cycle bus truck trucks hgv rail train tram transit ferry taxi hov hov2 hov3 "
    "none".split()
)


def classify(
    roads: Layer, fields: Fields, admitted: Array, changes: Mapping[str, Mapping[str, Any]] | None
) -> pd.DataFrame:
    """Return each feature's class `name`, its defaults, and whether it is `known`, `changed` and a `connector`.

    A feature that is `admitted` in spite of its class has the defaults of the slowest street.
    """
    table, changed = class_table(changes), set(map(class_key, changes or ()))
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


def open_to_cars(
    roads: Layer, fields: Fields, rules: Rules, classes: pd.DataFrame, closures: list[Closure], options: Options
) -> Array:
    """Mark the directions that cars may drive, and count the features that are left out by reason."""
    names, (admitted, named) = classes["name"].to_numpy(object), _by_modes(roads, fields["modes"], rules, options)
    # A footway that names cars among its modes, and has a capacity for them, is a street with a misleading class.
    has_capacity = roads.texts(fields.one("capacity_field")) != ""
    is_excepted = named.any(axis=0) & has_capacity & ~classes["changed"].to_numpy()
    not_for_cars = (~classes["use"].to_numpy(bool) & ~is_excepted) | ((names == "") & rules.needs_class)
    unknown = ~(classes["known"] | classes["connector"]).to_numpy() & (names != "") & rules.known_classes_only
    modes = listing(f"'{value}'" for value in roads.texts(fields.one("modes"), keep_case=True)[~admitted.any(axis=0)])
    closures = [
        Closure(not_for_cars, not_for_cars, f"they are not for cars ({_names(names, not_for_cars)})"),
        Closure(unknown, unknown, f"--road-classes does not list their class ({_names(names, unknown)})"),
        Closure(~admitted[0], ~admitted[1], f"{fields['modes']} bars cars ({modes}; see --car-mode)"),
        *closures,
    ]
    allowed = np.ones((2, len(roads)), bool)
    for forward, backward, reason, remedy in closures:
        closed = np.array([forward, backward])
        if options.direction in ("one-way", "two-way"):
            closed[:] = closed.all(axis=0)
        before, allowed = allowed, allowed & ~closed
        lost = before.any(axis=0) & ~allowed.any(axis=0)
        if remedy:
            roads.warn(lost, reason, f"They were left out. {remedy}")
        elif lost.any():
            reason, _, detail = reason.partition(" (")
            count = counted(int(lost.sum()), "feature")
            roads.findings.note(f"Left out because {reason}: {count}{f' ({detail}' if detail else ''}.")
        if narrowed := int((before.all(axis=0) & (allowed.sum(axis=0) == 1)).sum()):
            roads.findings.note(f"One-way because {reason.partition(' (')[0]} one way: {counted(narrowed, 'feature')}.")
    return allowed


def _names(names: Array, rows: Array) -> str:
    return listing(name or "no class" for name in pd.unique(names[rows]))


def _by_modes(roads: Layer, fields: Sided, rules: Rules, options: Options) -> tuple[Array, Array]:
    """Mark the directions whose modes admit cars, and those whose modes name them."""
    if not fields.fields:
        if options.car_mode:
            roads.findings.error(f"{roads.name} has no field of modes for --car-mode. Call it 'modes'.", roads.role)
        return np.ones((2, len(roads)), bool), np.zeros((2, len(roads)), bool)
    sides = np.array([roads.texts(field or fields.both, keep_case=True) for field in fields[1:]])
    rows, values = pd.factorize(sides.ravel())
    words = [set(re.findall(r"[^\s,;|'\"\[\]{}]+", value)) for value in values]
    lower_words = [{word.casefold() for word in each} for each in words]
    has_known_word = np.array([bool(each & (CAR_WORDS | OTHER_WORDS)) for each in lower_words])
    known = not are_few(int(has_known_word[rows].sum()), int((sides != "").sum()))
    is_lettered = rules.modes == "letters" or not (rules.modes or known or max(map(len, rules.car_codes)) > 1)
    is_lettered &= len(options.car_mode or "c") == 1
    modes = [set("".join(each)) for each in words] if is_lettered else lower_words
    cars = _car_codes(roads, modes, np.bincount(rows), rules, options.car_mode)
    names_cars = np.array([bool(cars & each) for each in modes])
    if is_lettered and not rules.modes:
        # A row that was added by hand may have a word among the letters.
        names_cars = np.where(has_known_word, [bool(each & CAR_WORDS) for each in lower_words], names_cars)
    named = names_cars[rows].reshape(sides.shape)
    admitted = named | ((sides == "") & (not rules.empty_modes_are_closed))
    if cars or (admitted.any() and not options.car_mode):
        record(roads, "Modes", fields, f"where {listing(sorted(cars)) or 'only an empty cell'} admits cars")
        return admitted, named
    problem = f"{roads.name}: no mode in {fields} is {options.car_mode or 'known to mean cars'}"
    listed = f"Its modes are {listing(sorted(set().union(*modes)), 20)}. Name that of cars with --car-mode."
    if options.car_mode:
        roads.findings.error(f"{problem}. {listed}", roads.role)
    else:
        roads.findings.warn(f"{problem}, so all were taken to admit them. {listed}", roads.role)
    return admitted | (sides != ""), named


def _car_codes(roads: Layer, modes: list[set[str]], counts: Array, rules: Rules, chosen: str | None) -> set[str]:
    """Return the codes among these modes that mean cars. Letters differ by their case, if both cases occur."""
    present = set().union(*modes)

    def spelt(code: str) -> set[str]:
        return {code} & present or {code.casefold(), code.upper()} & present

    if chosen:
        return spelt(chosen)
    words = present & (CAR_WORDS | {code for code in rules.car_codes if len(code) > 1})
    letters = [found for code in rules.car_codes if len(code) == 1 and (found := spelt(code))]
    if words or not letters:
        return words
    coverage = [sum(count for each, count in zip(modes, counts) if each & found) for found in letters]
    best = letters[int(np.argmax(coverage))]
    if max(coverage) > min(coverage) and (rules.modes != "words" or best != letters[0]):
        codes = " or ".join(sorted(set().union(*letters)))
        roads.findings.warn(
            f"{roads.name}: cars may be mode {codes}. The commoner, {min(best)}, was taken. See --car-mode.", roads.role
        )
    return best
