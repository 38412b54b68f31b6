"""Which modes each user class may use."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from ...spec.messages.problems import Findings, InputError, listing
from ..demand.classes import ClassRow
from .table import ModeRow

_FREIGHT = re.compile(r"(?i)truck|freight|goods|lorr|deliver|\b(vans?|[hl][gc]vs?|lkw)\b")


def with_choices(classes: Sequence[ClassRow], modes: Sequence[ModeRow], findings: Findings) -> list[ClassRow]:
    """Return the classes with the modes that each may use, and their occupancy. Raises InputError.

    From here on, people are counted in carloads. A class that must drive is in vehicles already.
    """
    names = {mode.name.casefold(): mode.name for mode in modes}
    if shared := [row.name for row in classes if row.name.casefold() in names]:
        raise InputError(f"{listing(shared)} is the name of a user class and of a mode. Rename one of them.")
    rows = []
    for row in classes:
        allowed = _allowed(row, names, findings)
        occupancy = row.options.occupancy if allowed else 1.0
        scale = row.options.demand_scale / (1.0 if row.options.keep_cars else occupancy)
        rows.append(
            replace(row, other_modes=allowed, options=replace(row.options, occupancy=occupancy, demand_scale=scale))
        )
    if unused := [name for name in names.values() if not any(name in row.other_modes and row.share for row in rows)]:
        raise InputError(f"No user class may use the mode {listing(unused)}. Name it in a class's other_modes.")
    return rows


def _allowed(row: ClassRow, names: dict[str, str], findings: Findings) -> tuple[str, ...]:
    cell = row.cells.get("other_modes")
    if cell is None and (row.pce > 1 or _FREIGHT.search(row.name)):
        findings.warn(
            f"Class '{row.name}' was taken as freight, which cannot change its mode. Confirm that with none in the "
            "column other_modes, or write all there.",
            "user_classes",
        )
        return ()
    wanted = [word.strip().casefold() for word in re.split("[;,]", cell or "all") if word.strip()]
    if unknown := [word for word in wanted if word not in (*names, "all", "none", "car")]:
        raise InputError(
            f"Class '{row.name}': other_modes has '{unknown[0]}'. It can be all, none, or some of "
            f"{listing(names.values(), 20)}, parted by ';'."
        )
    return tuple(name for key, name in names.items() if key in wanted or "all" in wanted)
