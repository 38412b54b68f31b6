"""What a result records of its base, so that a comparison can tell whether two runs share one.

It is taken from the prepared data, and so also shows what no option does: a copy of an extract has lost its turn
restrictions, or a table of classes has other car units.
"""

from __future__ import annotations

import zlib

import numpy as np
import pandas as pd

from ...model.curves import AKCELIK, BPR, CONICAL
from ...prepare.layout import OpenRoads
from ...prepare.modes.table import source_in_words
from ...prepare.study import Study
from ...spec.messages.problems import counted, listing
from ...spec.options import Options


def base_record(study: Study, options: Options) -> dict[str, str]:
    """Return, in a few words each, the assumptions of the base that are found in its data."""
    base = study.base
    classes = [purpose.row for purpose in study.given_classes]
    barred = [
        f"{name} from {counted(int(edges.sum()), 'edge')}" for name, edges in base.barred.items() if edges is not None
    ]
    preload = float(np.sum(base.network.preload))
    return {
        "turn rules": _turn_rules(base, options),
        "barriers": counted(study.roads.barriers, "point") if study.roads.barriers else "none",
        "delay curves": _curves(base),
        "preload": f"{preload:,.6g} car units on all edges together" if preload else "none",
        "car units": listing((f"{row.name} {row.pce:g}" for row in classes if row.pce != 1), 20) or "1 for all",
        "barred roads": listing(barred, 20) or "none",
        "gateways": f"{study.gateways.size:,}",
        "modes": _modes(study),
    }


def _modes(study: Study) -> str:
    """Return what each mode's times come from in the base, and which classes are kept from it."""
    phrases = []
    for mode in study.modes:
        row = mode.row.base or mode.row
        barred = [purpose.row.name for purpose in study.given_classes if row.name not in purpose.row.other_modes]
        details: list[object] = [
            source_in_words(row),
            row.date and f"on {row.date}",
            row.start is not None and f"from {mode.hour}",
        ]
        details.append(barred and f"not for {listing(barred, 20)}")
        phrases.append(f"{row.name} ({', '.join(str(detail) for detail in details if detail)})")
    return "; ".join(sorted(phrases)) + ", around kept cars" * (study.kept_cars is not None) or "none"


def _turn_rules(base: OpenRoads, options: Options) -> str:
    """Return the numbers of bans and of stated penalties, with a checksum of which they are."""
    turns = base.network.turns
    bans = base.bans
    if turns is None or bans is None:
        return "none"
    by_angle = [0.0, options.far_turn_penalty, options.near_turn_penalty, options.u_turn_penalty]
    is_stated = ~np.isin(turns.penalty, [penalty for penalty in by_angle if penalty is not None])
    roads = (base.edges["source_id"].astype(str) + base.edges["source_direction"]).to_numpy(object)
    rules = pd.DataFrame(
        {
            "from": roads[np.append(bans.from_edge, turns.from_edge[is_stated])],
            "to": roads[np.append(bans.to_edge, turns.to_edge[is_stated])],
            "penalty": np.append(bans.penalty, turns.penalty[is_stated]).round(6),
        }
    )
    # A path is named by its first and its last road, so that a road in between may be split.
    paths = [(roads[path[0]], roads[path[-1]], -1.0) for path in base.network.banned_paths]
    if paths:
        rules = pd.concat([rules, pd.DataFrame(paths, columns=rules.columns)])
    if rules.empty:
        return "none"
    sizes = f"{counted(len(bans.penalty) + len(paths), 'ban')} and {counted(int(is_stated.sum()), 'other rule')}"
    return f"{sizes} (checksum {_checksum(rules)})"


def _curves(base: OpenRoads) -> str:
    """Return the kinds of curve that the roads have, each with its commonest parameters."""
    roads = base.edges[~base.edges["connector"].to_numpy(bool)]
    curves = base.network.curves
    kinds = []
    for kind, name in ((BPR, "BPR"), (CONICAL, "conical"), (AKCELIK, "Akçelik")):
        edges = roads[curves.kind[roads.index] == kind]
        if len(edges) and kind == BPR:
            b, power = edges[["b", "power"]].value_counts().sort_index().idxmax()
            kinds.append(f"{name} with b {b:g} and power {power:g}")
        elif len(edges):
            kinds.append(f"{name} with {curves.shape[edges.index[0]]:g}")
    return ", ".join(kinds) or "none"


def _checksum(rows: pd.DataFrame) -> str:
    """Return a short name for a table's rows, in whatever order they stand."""
    return f"{zlib.crc32(np.sort(pd.util.hash_pandas_object(rows, index=False).to_numpy()).tobytes()):08x}"
