"""The General Modeling Network Specification, and its variants from osm2gmns, DTALite and Path4GMNS."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar

from ....spec.fields.names import plain
from ....spec.fields.units import LENGTH, SPEED
from .dialect import YES, Closure, Clues, DeclaredZones, Dialect, Member, Rules

if TYPE_CHECKING:
    from ....model.arrays import Array
    from ...inputs.layer import Layer
    from .fields import Fields

_CARS = {"auto", "car", "sov"}
_NO_ZONE = ("0", "-1")


class Gmns(Dialect):
    """A link is one direction unless `directed` is false. Capacity is per lane, and config.csv has the units."""

    NAME = "gmns"
    TITLE = "GMNS"
    NODES = "node"
    NAMES: ClassVar = {
        "from_field": "from_node_id",
        "to_field": "to_node_id",
        "direction_field": "directed",
        "class_field": "link_type_name facility_type",
        "speed_field": "free_speed",
    }

    def fits(self, clues: Clues) -> bool:
        has_own_fields = clues.any("directed dir_flag free_speed allowed_uses vdf_fftt vdf_fftt1")
        return clues.format == "gmns" or (clues.all("from_node_id to_node_id") and has_own_fields)

    def rules(self, roads: Layer, fields: Fields, nodes: Layer | None) -> Rules:
        config = roads.companion("config")
        stated = {plain(name): config.texts(name, keep_case=True)[0] for name in config.fields} if config else {}
        units = {}
        for key, role, kind in (("longlength", "length_field", LENGTH), ("speed", "speed_field", SPEED)):
            if unit := kind.named(stated.get(key, "")):
                units[role] = unit
            elif stated.get(key):
                flag = f"--{role.replace('_field', '-unit')}"
                roads.findings.warn(f"config.csv has the unknown unit '{stated[key]}', which was not used. See {flag}.")
        crs = stated.get("crs", "")
        return Rules(
            units=units,
            crs=f"EPSG:{crs}" if crs.isdigit() else crs,
            capacity_per_lane=not plain(fields.one("capacity_field")).startswith("vdfcap"),
            empty_direction_is_forward=True,
            car_codes=car_uses(roads) or Rules.car_codes,
            zones=_zones(roads, fields, nodes) if nodes else None,
        )

    def closures(self, roads: Layer, fields: Fields, rules: Rules) -> list[Closure]:
        """Return the rules by which links are closed to cars.

        `lanes` counts those that are open to motor vehicles. Connectors often have none, and are open.
        """
        no_lanes = roads.where(
            lambda lanes, kind, uses: re.fullmatch(r"0[.,]?0*", lanes) and not uses and "connector" not in kind,
            fields["lanes_field"].both,
            fields.one("class_field"),
            fields.one("modes"),
        )
        if no_lanes.any() and rules.zones:
            links = _link_ends(roads, fields)
            on_roads = {node for link, closed in zip(links, no_lanes) if not closed for node in link}
            centroids = {member.node for member in rules.zones.members} - on_roads
            no_lanes &= roads.mask(centroids.isdisjoint(link) for link in links)
        return [Closure(no_lanes, no_lanes, "they have 0 lanes", "If cars use them, give them lanes or allowed_uses.")]

    def drawn_backwards(self, roads: Layer, fields: Fields) -> Array | None:
        flag = roads.named("dir_flag")
        return None if flag in fields["direction_field"] else roads.where(lambda value: value[:2] == "-1", flag)


class Dtalite(Gmns):
    """There is no `directed`. `dir_flag` is the direction, and the VDF fields of a period cover all lanes."""

    NAME = "dtalite"
    TITLE = "GMNS from DTALite or Path4GMNS"
    NAMES: ClassVar = {
        **Gmns.NAMES,
        "length_field": "vdf_length_mi",
        "speed_field": "vdf_free_speed_mph free_speed",
        "time_field": "vdf_fftt#",
        "capacity_field": "vdf_cap#",
        "b_field": "vdf_alpha#",
        "power_field": "vdf_beta#",
        "toll_field": "toll vdf_toll#",
    }

    def fits(self, clues: Clues) -> bool:
        has_delay_fields = any(plain(name).startswith("vdf") for name in clues.fields)
        return super().fits(clues) and (has_delay_fields or (clues.any("dir_flag") and not clues.any("directed")))

    def names(self, role: str, clues: Clues) -> list[str]:
        is_flagged = role == "direction_field" and not clues.any("directed geometry_id")
        return ["dir_flag"] if is_flagged else super().names(role, clues)

    def rules(self, roads: Layer, fields: Fields, nodes: Layer | None) -> Rules:
        return replace(super().rules(roads, fields, nodes), customary_lengths=("mi", "m"))

    def tidy(self, roads: Layer, fields: Fields) -> None:
        if (flag := roads.named("dir_flag")) and flag in fields["direction_field"]:
            self._tidy_flag(roads, fields, flag)
        total = fields.one("capacity_field")
        per_lane = roads.named("capacity")
        # A link without the period's capacity has that of a lane, times its lanes.
        if total and per_lane and plain(total).startswith("vdfcap") and (roads.texts(total) == "").any():
            lanes = roads.parse(field).values if (field := fields.one("lanes_field")) else 1.0
            products = roads.parse(per_lane).values * lanes
            pairs = zip(roads.cells(total), products)
            roads.put(total, [product if stated is None else stated for stated, product in pairs])

    def _tidy_flag(self, roads: Layer, fields: Fields, flag: str) -> None:
        """Rewrite `dir_flag` as a plain direction: 1 along the link, -1 against it, and 0 for both."""
        values = roads.id_texts(flag)
        rows = list(zip(_link_ends(roads, fields), values))
        forward = {ends for ends, value in rows if value == "1"}
        # -1 beside a row for the other direction is the specification's: only the shape is reversed.
        is_about_shapes = any(value == "-1" and (head, tail) in forward for (tail, head), value in rows)
        meanings = {"2": "0", "": None, "-1": "1" if is_about_shapes else "-1"}
        roads.put(flag, [meanings.get(value, value) for value in values])


class Osm2gmns(Dtalite):
    """Classes are OpenStreetMap's. Up to version 0.7, which has `link_type_name`, capacity is per lane."""

    NAME = "osm2gmns"
    TITLE = "GMNS from osm2gmns"
    IS_FROM_OSM = True
    NAMES: ClassVar = {**Dtalite.NAMES, "capacity_field": "capacity vdf_cap#"}

    def fits(self, clues: Clues) -> bool:
        return clues.all("from_node_id to_node_id") and clues.any("osm_way_id from_biway")

    def rules(self, roads: Layer, fields: Fields, nodes: Layer | None) -> Rules:
        rules = super().rules(roads, fields, nodes)
        is_old = bool(roads.named("link_type_name", "from_biway"))
        return replace(
            rules, customary_lengths=("m",), in_degrees=True, capacity_per_lane=rules.capacity_per_lane and is_old
        )


def car_uses(roads: Layer) -> tuple[str, ...]:
    """Return the uses that use_group.csv and use_definition.csv describe as cars, and the groups that hold one."""
    cars: set[str] = set()
    groups: dict[str, set[str]] = {}
    for table in filter(None, map(roads.companion, ("use_definition", "use_group"))):
        names = table.texts(table.named("use_group", "use", "mode") or table.fields[0])
        described = table.texts(table.named("description", "name"))
        cars |= {name for name, text in zip(names, described) if re.fullmatch(r"(passenger )?(car|auto\w*)s?", text)}
        for name, uses in zip(names, table.texts(table.named("uses"))):
            groups[name] = set(re.split(r"[\s,;]+", uses))
    # A group may hold cars through another group.
    while more := {name for name, uses in groups.items() if uses & (cars | _CARS)} - cars:
        cars |= more
    return tuple(sorted(cars))


def _link_ends(roads: Layer, fields: Fields) -> list[tuple[str, str]]:
    """Return the ids of each link's from-node and to-node."""
    from_nodes = roads.id_texts(fields.one("from_field"))
    to_nodes = roads.id_texts(fields.one("to_field"))
    return list(zip(from_nodes, to_nodes))


def _zones(roads: Layer, fields: Fields, nodes: Layer) -> DeclaredZones | None:
    """Return the zones that the node table declares. Its `zone_id` may mark a centroid, or every node in a zone."""
    node_ids = nodes.id_texts(nodes.named("node_id"))
    zone_ids = nodes.id_texts(nodes.named("zone_id"))
    links = _link_ends(roads, fields)
    linked = {node for link in links for node in link}
    is_centroid = nodes.where(
        lambda flag, *kinds: flag in YES or any("centroid" in kind for kind in kinds),
        *map(nodes.named, ("is_centroid", "node_type", "activity_type")),
    )
    centroids = [Member(zone or node, node) for node, zone, marked in zip(node_ids, zone_ids, is_centroid) if marked]
    if any(member.node in linked for member in centroids):
        as_nodes = all(member.zone == member.node for member in centroids)
        # In a small network every junction can be a zone, and its links then join centroids to each other.
        centroid_nodes = {member.node for member in centroids}
        between_centroids = sum(centroid_nodes.issuperset(link) for link in links)
        return DeclaredZones(centroids, are_centroids=between_centroids < len(links) / 2, numbered_as_nodes=as_nodes)
    return _zones_by_membership(node_ids, zone_ids, linked)


def _zones_by_membership(node_ids: Iterable[str], zone_ids: Iterable[str], linked: set[str]) -> DeclaredZones | None:
    """Return zones that consist of the nodes with their id. `linked` are the nodes that have links."""
    by_zone: dict[str, list[str]] = {}
    for node, zone in zip(node_ids, zone_ids):
        if zone:
            by_zone.setdefault(zone, []).append(node)
    # An id such as 0 on several nodes usually means no zone.
    dormant = tuple(zone for zone in _NO_ZONE if len(by_zone.get(zone, ())) > 1)
    areas = [zone for zone, members in by_zone.items() if len(members) > 1 and zone not in dormant]
    with_own_node = sum(zone in members for zone, members in by_zone.items())
    as_nodes = with_own_node > 0.8 * (len(by_zone) - len(dormant))
    # Where zones are numbered as nodes, the node with a zone's number is its centroid.
    if areas and as_nodes:
        by_zone = {zone: [zone] if zone in linked else members for zone, members in by_zone.items()}
    members = [Member(zone, node) for zone, its_nodes in by_zone.items() for node in its_nodes]
    return DeclaredZones(members, numbered_as_nodes=as_nodes, dormant=dormant) if members else None
