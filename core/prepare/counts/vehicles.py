"""Which vehicles a count is of, and which of the run's user classes those are."""

from __future__ import annotations

import re
from collections.abc import Sequence

import pandas as pd

from ...spec.fields.names import plain
from ...spec.messages.problems import listing
from ..inputs.layer import Layer

_KINDS = {
    "all": r"|all|total|(all|total)?(motor)?vehicles?|(all)?traffic",
    "cars": r"(all|passenger)?(cars?|autos?)|carsandtaxis|light(vehicles?)?|pkw",
    "vans": r"(all)?(vans?|lgvs?)",
    "trucks": r"(all)?(trucks?|hgvs?|lorry|lorries|freight|heavy(vehicles?)?|lkw)",
    "buses": r"(all)?bus(es)?(andcoaches)?",
    "not motorised": r"(pedal)?(bi)?cycles?|bikes?|cyclists?|pedestrians?|peds?",
}


def kind_of(text: str) -> str | None:
    """Return the kind of vehicles that a word names, such as trucks for HGV."""
    return next((kind for kind, words in _KINDS.items() if re.fullmatch(words, plain(text))), None)


def class_named(text: str, classes: Sequence[str]) -> str | None:
    """Return the one user class that a word names, by its own name or by another word for the same vehicles."""
    by_name = [name for name in classes if plain(name).removesuffix("s") == plain(text).removesuffix("s")]
    kind = kind_of(text)
    by_kind = [name for name in classes if kind not in (None, "all") and kind_of(name) == kind]
    matches = by_name or by_kind
    return matches[0] if len(matches) == 1 else None


def with_user_classes(rows: pd.DataFrame, layer: Layer, classes: Sequence[str]) -> pd.DataFrame:
    """Return the rows that can be compared with the model, with their `user_class`, which is empty for all vehicles.

    `vehicles` has each row's own word. Where the run has none of those classes, a site's rows are parts of its total.
    """
    words = rows["vehicles"]
    named = words.map({word: class_named(word, classes) if word else None for word in set(words)})
    kind = words.map({word: kind_of(word) for word in set(words)})
    is_total = (kind == "all") & named.isna()
    is_other = named.isna() & ~is_total & (kind != "not motorised")

    has_total = is_total.groupby(rows["site"]).transform("any")
    is_part = is_other & ~has_total
    # Trucks alone are no total, but cars alone are what a run without classes models.
    parts_are_whole = named.isna().all() and (words[is_part].nunique() > 1 or (kind[is_part] == "cars").all())
    if is_part.any() and parts_are_whole:
        layer.findings.note(f"Counts: the vehicle classes {listing(words[is_part])} were added up.")
    elif is_part.any():
        layer.findings.warn(
            f"{layer.name}: the counts of {listing(words[is_part])} are left out, as the run has no such class. "
            "Name them as in --user-classes, or give counts of all vehicles.",
            layer.role,
        )
    if named.notna().any():
        layer.findings.note(f"Counts are compared with the flows of their own class for {listing(named.dropna())}.")

    is_part &= parts_are_whole
    rows = rows.assign(user_class=named.fillna(""), part=rows["part"] + words.where(is_part, ""))
    return rows[named.notna() | is_total | is_part]
