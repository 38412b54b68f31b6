"""The choice of mode in two results that are compared."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from ...spec.messages.problems import listing
from ...spec.summary.columns import share_of
from ..reporting.modes import left_the_car

Summary = Mapping[str, Any]
# In minutes. Two calibrations of one base differ by less, as does a constant that was copied as it is printed.
_SAME_CONSTANT = 1e-3


def compare_modes(before: Summary, after: Summary) -> dict[str, Any]:
    """Return a comparison's figures on the modes, if the later run has any."""
    if "modes" not in after:
        return {}
    figures = {"modes": after["modes"], "before_modes": before.get("modes")}
    for name in (share_of(mode["name"]) for mode in after["modes"]):
        figures.update({name: after[name], f"before_{name}": before.get(name)})
    if "modes" in before:
        figures["left_the_car"] = left_the_car(before["share_car"], after)
    return figures


def other_tastes(before: Summary, after: Summary) -> Iterator[str]:
    """Yield each way in which people choose their mode differently in two runs, so that no benefit can be found."""
    old, new = (_by_name(summary) for summary in (before, after))
    if old.keys() != new.keys():
        yield f"the other modes are {listing(old, 20) or 'none'} before, and {listing(new, 20) or 'none'} after"
        return
    if not new:
        return
    for name, label in (("mode_sensitivity", "θ"), ("occupancy", "the occupancy")):
        if before["options"][name] != after["options"][name]:
            yield f"{label} differs"
    # With a given matrix, θ is all that γ decides.
    follows_gamma = after["options"]["mode_sensitivity"] is None and after["command"] == "assign"
    if follows_gamma and before["options"]["gamma"] != after["options"]["gamma"]:
        yield "θ differs"
    for name, mode in new.items():
        if mode["is_calibrated"] and _has_other_constant(old[name], mode):
            yield (
                f"the constant of {name} was calibrated again, from {old[name]['constant']:.6g} to "
                f"{mode['constant']:.6g} minutes, which hides the effect on its share"
            )


def changed_constants(before: Summary, after: Summary) -> Iterator[str]:
    """Yield a sentence for each constant that the user has changed, which is a change in that mode's cost."""
    old = _by_name(before)
    for name, mode in _by_name(after).items():
        if name in old and not mode["is_calibrated"] and _has_other_constant(old[name], mode):
            yield f"Mode {name}: its constant is {old[name]['constant']:.6g} before, {mode['constant']:.6g} after."


def _by_name(summary: Summary) -> dict[str, Summary]:
    return {mode["name"]: mode for mode in summary.get("modes", [])}


def _has_other_constant(old: Summary, new: Summary) -> bool:
    return bool(abs(old["constant"] - new["constant"]) > _SAME_CONSTANT)
