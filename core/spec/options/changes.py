"""Which inputs and options of a job are changes. All the others describe its base."""

from __future__ import annotations

from collections.abc import Collection

from .declarations import Options

CHANGE_TABLES = ("new_roads", "road_changes", "zone_changes")
# Shares that were calibrated with these would undo their effect. So in a job with modes they are changes too.
CHANGES_WITH_MODES = ("close_links", "link_capacity", "link_toll")


def has_changes(roles: Collection[str], options: Options) -> bool:
    """Return whether a job has changes that a calibration, a fit and the counts must not see.

    `roles` are the names of its inputs. The options that `changes_seen_by_a_fit` lists count only with modes.
    """
    has_table = any(role in roles for role in (*CHANGE_TABLES, "mode_changes"))
    has_flag = "modes" in roles and any(getattr(options, name) for name in CHANGES_WITH_MODES)
    return has_table or has_flag or options.growth != 1 or options.cordon_toll is not None


def changes_seen_by_a_fit(roles: Collection[str], options: Options) -> list[str]:
    """Return the flags in use whose changes a calibration or a fit takes for the roads as they are today."""
    in_use = {
        "--close-links": options.close_links,
        "--link-capacity": options.link_capacity,
        "--link-toll": options.link_toll and options.toll_factor,
        "--capacity-scale": options.capacity_scale != 1,
        "--more-turns": "more_turns" in roles,
    }
    return [flag for flag, value in in_use.items() if value]
