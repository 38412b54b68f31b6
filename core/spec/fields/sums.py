"""Trip ends as a weighted sum of fields, such as ``3 * HH + 1.5 * "Retail jobs"``. It is parsed, and never run."""

from __future__ import annotations

import ast
import contextlib
import keyword
import math
import re
import warnings
from collections.abc import Iterable, Mapping

from .names import guess, lookup

# The weight of each field. While parsing, a plain number is the weight of the empty name.
Weights = dict[str, float]

# Car trips in the morning's peak hour, by what they are a rate of. These are round planning figures.
_MORNING_PEAK = {
    "productions": {"population": 0.25, "households": 0.6, "jobs": 0.05},
    "attractions": {"population": 0.05, "households": 0.12, "jobs": 0.45},
}


def read_sum(text: str, fields: Iterable[str]) -> Weights:
    """Return the weights by the layer's own names. A field with the text for its name wins.

    Raises KeyError with the name of a field that is not there, and ValueError with the reason for any other fault.
    """
    fields = list(fields)
    named = lookup(fields, text)
    # Names are matched without their punctuation, which would take 2 * HH for the field 2HH.
    if named and (not re.search(r"[*+/]|\s-\s", text) or named.casefold() == text.strip().casefold()):
        return {named: 1.0}
    try:
        weights = _parse(text)
    except ValueError:
        if named:
            return {named: 1.0}
        if re.search(r"[*+/]", text):
            raise
        raise KeyError(text) from None
    by_field: Weights = {}
    for name, weight in weights.items():
        if (field := lookup(fields, name)) is None:
            if named:
                return {named: 1.0}
            raise KeyError(name)
        by_field[field] = by_field.get(field, 0.0) + weight
    return by_field


def names_in(text: str) -> list[str]:
    """Return the names of fields that a text may hold: itself, and those of its terms if it is a sum."""
    with contextlib.suppress(ValueError):
        return [text, *_parse(text)]
    return [text]


def is_sum(text: str, fields: Iterable[str]) -> bool:
    """Return whether the text is one of these fields, or a weighted sum of them."""
    with contextlib.suppress(KeyError, ValueError):
        return bool(read_sum(text, fields))
    return False


def write_sum(weights: Mapping[str, float]) -> str:
    """Return the text of a sum."""
    text = ""
    for name, weight in weights.items():
        is_plain = name.isascii() and name.isidentifier() and not keyword.iskeyword(name)
        factor = "" if abs(weight) == 1 else f"{abs(weight):.7g} * "
        quoted = '"{}"'.format(name.replace('"', '""'))
        text += f" {'-' if weight < 0 else '+'} {factor}{name if is_plain else quoted}"
    return text.removeprefix(" + ").strip()


def morning_peak(fields: Iterable[str], role: str) -> str | None:
    """Return a starting point for the productions or attractions of zones that have only people and jobs."""
    fields = list(fields)
    people = "population" if guess(fields, "population") else "households"
    by_kind = {kind: guess(fields, kind) for kind in (people, "jobs")}
    if not all(by_kind.values()) or any(guess(fields, kind) for kind in _MORNING_PEAK):
        return None
    return write_sum({str(field): _MORNING_PEAK[role][kind] for kind, field in by_kind.items()})


def _parse(text: str) -> Weights:
    # A name in double quotes is written as in QGIS, with a quote doubled. Python would take a bare # for a comment.
    names = r"""'[^']*'|"((?:[^"]|"")+)"|((?:[^\W\d]\w*)?#[\w#]*)"""
    source = re.sub(names, _as_python, text.replace("×", "*"))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            weights = _terms(ast.parse(" ".join(source.splitlines()).strip(), mode="eval").body)
    except (SyntaxError, RecursionError, MemoryError, OverflowError):
        raise ValueError("it cannot be read") from None
    if "" in weights:
        raise ValueError("a number stands without a field")
    if not all(map(math.isfinite, weights.values())):
        raise ValueError("a weight is not finite")
    return weights


def _as_python(name: re.Match[str]) -> str:
    quoted, with_hash = name.groups()
    if quoted:
        return repr(quoted.replace('""', '"'))
    return repr(with_hash) if with_hash else name.group()


def _terms(node: ast.expr) -> Weights:
    if isinstance(node, ast.Name):
        return {node.id: 1.0}
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        return {node.value: 1.0}
    if isinstance(node, ast.Constant) and type(node.value) in (int, float):
        return {"": float(node.value)}  # type: ignore[arg-type]
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, (ast.UAdd, ast.USub)):
        return _times(_terms(node.operand), -1.0 if isinstance(node.op, ast.USub) else 1.0)
    if isinstance(node, ast.Tuple):
        raise ValueError("it has a comma, and a decimal takes a point")
    if not isinstance(node, ast.BinOp):
        raise ValueError("it has more than fields, numbers and + - * /")
    left = _terms(node.left)
    right = _terms(node.right)
    if isinstance(node.op, (ast.Add, ast.Sub)):
        right = _times(right, -1.0 if isinstance(node.op, ast.Sub) else 1.0)
        return {name: left.get(name, 0.0) + right.get(name, 0.0) for name in {**left, **right}}
    if isinstance(node.op, ast.Mult) and [""] in (list(left), list(right)):
        return _times(right, left[""]) if list(left) == [""] else _times(left, right[""])
    if isinstance(node.op, ast.Div) and list(right) == [""] and right[""]:
        return _times(left, 1 / right[""])
    raise ValueError("a field can only be multiplied or divided by a number")


def _times(weights: Weights, factor: float) -> Weights:
    return {name: weight * factor for name, weight in weights.items()}
