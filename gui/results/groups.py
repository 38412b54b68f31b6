"""Results as groups of layers in the project. One shows at a time, and all draw flows to one scale."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from qgis.core import QgsLayerTreeGroup, QgsLayerTreeLayer, QgsLayoutItemMap, QgsProject, QgsVectorLayer

from ...core.spec.job import split_source
from ...core.spec.maps.styles import class_style, share_style
from ...core.spec.options.modes import CAR
from ...core.spec.summary import read_summary
from ..common import OUTPUT, RESULT, is_exact, tr
from .layers import apply_styles, needed_scale, open_table, rescale, table_source

# Custom properties of a group: the scale that its flows need and the one that they have. Then, of an input's node,
# that it was switched off to show a result.
_NEEDED_SCALE = "wardrop/needed_scale"
_SCALE = "wardrop/scale"
_HIDDEN = "wardrop/hidden"
# Of a group: the title that the plugin last gave it, and any name that the user has given it since.
_TITLE = "wardrop/title"
OWN_NAME = "wardrop/own_name"
# Of a result's layer: its table and its first style, as in "links/Closed roads".
KIND = "wardrop/kind"
# Of its node: 1 if the plugin has switched it on, and else 0.
SHOWN_AT_FIRST = "wardrop/shown_at_first"
# These show only some of the links, so nothing can be picked in them.
_OVERLAYS = ("links/Closed roads", "links/New tolls", "links/Best tolls")


def result_groups(project: QgsProject) -> list[QgsLayerTreeGroup]:
    """Return the groups that hold results, wherever the user has moved them."""
    parents = (node.parent() for node in project.layerTreeRoot().findLayers())
    return list(dict.fromkeys(group for group in parents if group.customProperty(RESULT)))


def file_of(group: QgsLayerTreeGroup) -> Path:
    """Return a group's result file. Its layers know where that is after the project has moved."""
    stored = Path(group.customProperty(RESULT))
    return next((path for layer in _layers_of(group) if (path := _file(layer)).name == stored.name), stored)


def _layers_of(group: QgsLayerTreeGroup) -> list[QgsVectorLayer]:
    return [node.layer() for node in group.findLayers() if node.layer() is not None]


def _file(layer: QgsVectorLayer) -> Path:
    return Path(split_source(layer.source())[0])


def links_of(group: QgsLayerTreeGroup) -> list[QgsVectorLayer]:
    """Return a group's layers of links, those that are visible and show all links first."""
    nodes = [node for node in group.findLayers() if node.layer() is not None and _table(node.layer()) == "links"]

    def order(node: QgsLayerTreeLayer) -> tuple[bool, bool]:
        is_overlay = node.layer().customProperty(KIND) in _OVERLAYS or "status" in node.layer().subsetString()
        return is_overlay, not node.itemVisibilityChecked()

    return [node.layer() for node in sorted(nodes, key=order)]


def _table(layer: QgsVectorLayer) -> str:
    return str(layer.source().partition("|layername=")[2].partition("|")[0])


def titled(name: str, exact: bool, is_stale: bool = False, is_sketch: bool = False) -> str:
    """Return a result's name with what its reader must know."""
    name = tr("{0} (sketch)").format(name) if is_sketch else name
    name = name if exact else tr("{0} (NOT converged)").format(name)
    return tr("{0} (out of date)").format(name) if is_stale else name


def own_name(group: QgsLayerTreeGroup) -> str:
    """Return the name that the user has given a group, without the plugin's remarks, or nothing."""
    if group.name() == group.customProperty(_TITLE, group.name()):
        return str(group.customProperty(OWN_NAME) or "")
    name = group.name()
    for remark in (titled("", True, is_stale=True), titled("", False), titled("", True, is_sketch=True)):
        name = name.replace(remark, "")
    return str(name)


def entitle(group: QgsLayerTreeGroup, name: str, exact: bool, is_stale: bool, is_sketch: bool) -> None:
    """Give a group a name, unless the user has given it another, and after that what its reader must know."""
    own = own_name(group)
    title = titled(own or name, exact, is_stale, is_sketch)
    # Any of these would mark a project that has just been opened as changed.
    if title != group.name() or own != (group.customProperty(OWN_NAME) or ""):
        group.setCustomProperty(OWN_NAME, own)
        group.setCustomProperty(_TITLE, title)
        group.setName(title)


def load_result(
    path: Path, project: QgsProject, name: str = "", is_base: bool | None = None, above: QgsLayerTreeGroup | None = None
) -> QgsLayerTreeGroup:
    """Add a result's layers as a group, `above` another or else at the top of the project.

    Counts are of today, so only a base shows them. Unless `is_base` is given, that is a result without changes.
    """
    summary = read_summary(path)
    is_base = not summary.get("changes") if is_base is None else is_base
    needed = needed_scale(path, summary)
    title = titled(name or path.stem, is_exact(summary), is_sketch=bool(summary.get("sketch")))
    parent = project.layerTreeRoot() if above is None else above.parent()
    group = parent.insertGroup(0 if above is None else parent.children().index(above), title)
    for key, value in ((RESULT, str(path)), (_TITLE, title), (_NEEDED_SCALE, needed), (_SCALE, needed)):
        group.setCustomProperty(key, value)
    for table, title, style, visible in _wanted(summary, is_base):
        layer = _open_styled(path, summary, f"{table}/{style}", needed)
        # Counts that are given by ids have no sites to draw.
        if layer is None or (table in ("count_sites", "count_edges") and not layer.isSpatial()):
            continue
        layer.setName(title)
        layer.setReadOnly(True)
        project.addMapLayer(layer, False)
        node = group.addLayer(layer)
        node.setItemVisibilityChecked(visible)
        node.setExpanded(visible)
        node.setCustomProperty(SHOWN_AT_FIRST, int(visible))
    group.setExpanded(False)
    group.setExpanded(True)
    share_scale(project)
    return group


def reopened(group: QgsLayerTreeGroup, summary: Mapping[str, Any], kind: str) -> QgsVectorLayer | None:
    """Return one of a group's layers as it would be if the user had never touched it, outside the project."""
    return _open_styled(file_of(group), summary, kind, float(group.customProperty(_SCALE) or 0))


def _open_styled(path: Path, summary: Mapping[str, Any], kind: str, scale: float) -> QgsVectorLayer | None:
    table, style = kind.split("/", 1)
    layer = open_table(path, table, rows="status = 'closed'" if kind == "links/Closed roads" else "")
    if layer is None:
        return None
    apply_styles(layer, summary, style, scale)
    layer.setCustomProperty(OUTPUT, True)
    layer.setCustomProperty(KIND, kind)
    return layer


def _wanted(summary: Mapping[str, Any], is_base: bool) -> list[tuple[str, str, str, bool]]:
    """Return each layer's table, name and style, and whether it shows at first. The top one comes first."""
    traced = "selected_trips" in summary
    compares = summary["command"] == "compare"
    is_tolled = "untolled_total_travel_time" in summary
    options = summary.get("options", {})
    is_valued = bool(options.get("capacity_value") and summary.get("converged"))
    classes = [] if compares else [user_class["name"] for user_class in summary.get("user_classes", [])]
    links_name = tr("Change in flow") if compares else tr("Links")
    zones_name = tr("Change in trip time by zone") if compares else tr("Mean trip time by zone")
    if summary["command"] == "zones":
        zones_name = tr("Zones")
    marks_tolls = compares and summary.get("highlights", {}).get("marks_tolls")
    closed_table = "links" if summary.get("links_closed") else "closed_links"
    modes = [CAR, *(mode["name"] for mode in summary["modes"])] if summary.get("modes") else []
    share_styles = [
        share_style(name, compares) for name in modes if not compares or summary.get(f"before_share_{name}")
    ]
    # Whether the result has each layer, and then the layer.
    layers = [
        (True, ("problems", tr("Problems"), "", True)),
        (True, ("problem_lines", tr("Problem roads"), "", True)),
        (True, ("problem_areas", tr("Problem zones"), "", True)),
        (is_base, ("count_sites", tr("Count sites"), "", True)),
        (is_base, ("count_edges", tr("Count sites to their roads"), "", True)),
        (is_base, ("counts", tr("Count errors"), "", True)),
        (True, ("select_od", tr("Zone pairs on the selected links"), "", False)),
        (True, ("desire_lines", tr("Desire lines"), "", False)),
        (True, (closed_table, tr("Closed roads"), "Closed roads", True)),
        (marks_tolls, ("links", tr("New tolls"), "New tolls", True)),
        (traced, ("links", tr("Select link flow"), "Traced flow", True)),
        ("development_trips" in summary, ("links", tr("Development's traffic"), "Development's traffic", False)),
        (options.get("tolls") == "best", ("links", tr("Best tolls"), "Best tolls", True)),
        (is_valued, ("links", tr("Value of capacity"), "Capacity value", True)),
        (True, ("links", links_name, "", not (traced or is_valued))),
        (is_tolled, ("links", tr("Links without tolls"), "Without tolls", False)),
        *[(True, ("links", class_style(name), class_style(name), False)) for name in classes],
        (summary.get("net_benefit") is not None, ("zones", tr("User benefit by zone"), "Travellers' gain", False)),
        *[(True, ("zones", style, style, False)) for style in share_styles],
        (True, ("zones", zones_name, "", not (compares or is_valued))),
        (True, ("od", tr("OD matrix and skims"), "", False)),
        (True, ("turns", tr("Turning flows"), "", False)),
    ]
    return [layer for is_present, layer in layers if is_present]


def share_scale(project: QgsProject) -> None:
    """Draw the flows of all results to the scale that the largest needs, so that their widths compare."""
    groups = [group for group in result_groups(project) if float(group.customProperty(_NEEDED_SCALE) or 0)]
    scale = max((float(group.customProperty(_NEEDED_SCALE)) for group in groups), default=0.0)
    for group in groups:
        if (old := float(group.customProperty(_SCALE))) != scale:
            for layer in links_of(group):
                rescale(layer, old, scale)
            group.setCustomProperty(_SCALE, scale)


def hide_other_results(shown: QgsLayerTreeGroup | None, project: QgsProject) -> None:
    """Switch off and fold the groups of other results, which would show through this one."""
    for group in result_groups(project):
        group.setItemVisibilityChecked(group is shown)
        group.setExpanded(group is shown)


def hide_inputs(sources: Iterable[Any], project: QgsProject) -> None:
    """Switch off these layers, which would muddy a result's colours. Others that were off for that come back."""
    sources = list(sources)
    for node in project.layerTreeRoot().findLayers():
        is_input = any(node.layer() is source for source in sources)
        if is_input and node.itemVisibilityChecked():
            node.setCustomProperty(_HIDDEN, True)
            node.setItemVisibilityChecked(False)
        elif not is_input and node.customProperty(_HIDDEN):
            node.removeCustomProperty(_HIDDEN)
            node.setItemVisibilityChecked(True)


def retire(group: QgsLayerTreeGroup, project: QgsProject) -> None:
    """Remove a result that a newer one replaces, unless a print layout shows it or the user has added to it."""
    maps = [item for layout in project.layoutManager().printLayouts() for item in layout.items()]
    printed = {layer.id() for item in maps if isinstance(item, QgsLayoutItemMap) for layer in item.layers()}
    has_others = any(_file(layer) != file_of(group) for layer in _layers_of(group))
    if has_others or printed & set(group.findLayerIds()):
        group.setName(tr("{0} (earlier)").format(group.name()))
    else:
        project.removeMapLayers(group.findLayerIds())
        group.parent().removeChildNode(group)


def set_filter(layer: QgsVectorLayer, rows: str) -> None:
    """Let a result's layer show only the rows that meet a condition in SQL."""
    layer.setDataSource(table_source(_file(layer), _table(layer), rows), layer.name(), "ogr")


def move_out(layer_id: str, project: QgsProject) -> None:
    """Put a layer of the user's, which QGIS has added to a result's group, above that group."""
    node = project.layerTreeRoot().findLayer(layer_id)
    if node is None or node.layer() is None or node.layer().customProperty(OUTPUT):
        return
    group = node.parent()
    if group.customProperty(RESULT):
        group.parent().insertChildNode(group.parent().children().index(group), node.clone())
        group.removeChildNode(node)


def move_to(group: QgsLayerTreeGroup, path: Path) -> None:
    """Point a group's layers at a copy of their file."""
    old = file_of(group)
    for layer in _layers_of(group):
        if _file(layer) == old:
            _, _, table = layer.source().partition("|")
            layer.setDataSource(f"{path}|{table}", layer.name(), "ogr")
    group.setCustomProperty(RESULT, str(path))
