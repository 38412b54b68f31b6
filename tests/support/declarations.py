"""Finds what a result holds that is not declared in core/spec/summary, or not with that type."""

import numbers

import pandas as pd

from wardrop.core.spec.summary.columns import BY_MODE, COLUMNS, COMPARED, class_flow
from wardrop.core.spec.summary.figures import FIGURES, OTHER_RUNS

# A whole number will do for a float.
VALUE_TYPES = {float: numbers.Real, int: numbers.Integral}
COLUMN_TYPES = {float: {"floating", "integer"}, int: {"integer"}, bool: {"boolean"}, str: {"string"}}


def undeclared(result):
    """Return a line for each such figure or column."""
    faults = [f"figure {name} {type(value)}" for name, value in result.summary.items() if not fits_figure(name, value)]
    class_flows = {class_flow(user_class["name"]) for user_class in result.summary.get("user_classes") or []}
    modes = ["car", *(mode["name"] for mode in result.summary.get("modes") or [])]
    # The declared column that each of a class's or a mode's is like.
    like = {**dict.fromkeys(class_flows, "flow"), **{f"{name}_{mode}": name for name in BY_MODE for mode in modes}}
    for table_name, table in result.tables.items():
        # Prepared zones keep the user's own fields.
        if (result.summary["command"], table_name) != ("prepare", "zones"):
            columns = (name for name in table if name != "geometry")
            faults += [
                f"column {table_name}.{name} {table[name].dtype}"
                for name in columns
                if not fits_column(name, table[name], like)
            ]
    return faults


def fits_figure(name, value):
    names = [name, *(name.removeprefix(prefix) for prefix in OTHER_RUNS)]
    names = ["share_car" if each.startswith("share_") else each for each in names]
    kind = next((FIGURES[each].kind for each in names if each in FIGURES), None)
    return kind is not None and (value is None or isinstance(value, VALUE_TYPES.get(kind, kind)))


def fits_column(name, values, like):
    names = [name, *(name.removesuffix(ending) for ending in COMPARED)]
    names = [like.get(each, each) for each in names]
    kind = next((COLUMNS[each].kind for each in names if each in COLUMNS), None)
    sample = values.head(100).dropna()
    if kind is None or kind is object or sample.empty:
        return kind is not None
    return pd.api.types.infer_dtype(sample) in COLUMN_TYPES[kind]
