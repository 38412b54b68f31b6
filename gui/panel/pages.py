"""The layout of the tabs Inputs and Changes. The essentials come first, and the rest is folded away."""

from __future__ import annotations

import math

from qgis.PyQt.QtWidgets import QLabel, QWidget

from ...core.spec.options import OPTIONS
from ...core.spec.options.changes import CHANGE_TABLES
from ..common import tr
from ..labels import input_label
from .form import Form
from .widgets import Page, side_by_side, tool_button, wrapped


class FormPage(Page):
    """A page of the form's widgets. A new input or group of options needs a box here, and nothing else."""

    def __init__(self, form: Form) -> None:
        super().__init__()
        self.form = form

    def row(self, name: str, widget: QWidget, text: str = "") -> None:
        """Add a row that shows while the option or input of this name applies."""
        label = self.add(widget, text)
        self.form.rows.setdefault(name, []).append(widget)
        if label:
            self.form.labels[name] = label
            self.form.rows[name].append(label)
            label.setToolTip(widget.toolTip())

    def source(self, role: str, text: str = "") -> None:
        self.row(role, self.form.sources[role], text or input_label(role))

    def options(self, *rows: str) -> None:
        """Add a row for each option. Two names that are joined by a space share one."""
        for names in map(str.split, rows):
            editors = [self.form.editors[name] for name in names]
            widget = side_by_side(*editors, stretched=(0, 1)) if len(editors) > 1 else editors[0]
            option = OPTIONS[names[0]]
            # A table needs the panel's whole width, and so has no label beside it.
            self.row(option.name, widget, "" if option.kind == "table" else tr(option.label))

    def rest(self, *groups: str) -> None:
        """Add every option of these groups that has no place yet."""
        editors = self.form.editors.items()
        self.options(*(name for name, editor in editors if OPTIONS[name].group in groups and editor.parent() is None))


def changes_page(form: Form, builds_on: QWidget, differences: QLabel, sketching: QWidget) -> FormPage:
    """Return the page of what a variant usually changes. Make it first, as the other takes all that is left."""
    page = FormPage(form)
    page.add(builds_on)
    page.add(differences)
    page.add(sketching)
    page.add(form.changes)
    page.options("growth")
    page.row("mode_changes", form.mode_changes)
    page.box("roads", tr("Roads selected on the map"), is_open=True)
    page.add(form.roads)
    page.box("junction", tr("Turns at a junction"), is_open=True)
    page.add(form.turns)
    page.options("turn_flows")
    page.box("tolls", tr("Tolls"), is_open=True)
    page.options("tolls", "toll_field")
    page.source("cordon")
    page.options("cordon_toll", "toll_prices", "max_toll", "value_of_time", "toll_scale")
    page.box("growth", tr("Everywhere"), is_open=True)
    page.rest("scenario")
    page.options("capacity_value")
    page.box("layers", tr("Changes from layers"))
    for role in CHANGE_TABLES:
        page.source(role)
    return page


def inputs_page(form: Form) -> FormPage:
    """Return the page of the inputs and the model."""
    page = FormPage(form)
    page.source("network")
    page.row("zone_mode", form.zone_mode, tr("Zones are"))
    page.source("zones", tr("Zone layer"))
    page.add(form.make_zones_button)
    page.add(form.points)
    page.row("demand_mode", form.demand_mode, tr("Trips are"))
    for name in ("productions", "attractions"):
        builder = tool_button("/mIconExpression.svg", tr("Write an expression"))
        builder.clicked.connect(lambda _=False, name=name: form.build_expression(name))
        page.row(name, side_by_side(form.editors[name], builder), tr(OPTIONS[name].label))
    page.add(form.table)
    page.source("matrix")
    page.options("demand_scale", "gamma")
    meaning = wrapped(gamma_in_words(None))
    form.editors["gamma"].edited.connect(lambda: meaning.setText(gamma_in_words(form.editors["gamma"].value())))
    page.row("gamma", meaning)
    page.row("mean_trip_time", form.editors["mean_trip_time"], tr("Or find γ for a mean trip (min)"))

    page.box("reading", tr("How the roads are read"))
    page.add(form.reading)
    page.options("road_classes")
    page.add(form.road_class_loader)
    page.box("fields", tr("Road fields and defaults"))
    page.options("dialect", "class_field", "time_field time_unit", "speed_field speed_unit", "capacity_field")
    page.options("lanes_field", "direction", "direction_field", "topology")
    page.source("nodes")
    page.rest("network")
    page.box("zones", tr("Zones and connectors"))
    page.source("boundary")
    page.rest("zones")
    page.box("demand", tr("More about trips"))
    page.source("totals")
    page.source("observed")
    page.rest("demand")
    page.box("gateways", tr("External stations (traffic from outside)"))
    page.source("gateways")
    page.add(form.gateways)
    page.rest("gateways")
    page.box("user_classes", tr("User classes"))
    page.add(form.user_classes)
    page.box("modes", tr("Other modes"))
    page.add(form.modes)
    page.rest("modes")
    page.box("turns", tr("Turn rules"))
    page.source("turns")
    page.rest("turns")
    page.box("counts", tr("Traffic counts"))
    page.source("counts")
    page.options("count_field", "count_scale", "fit", "holdout")
    page.source("zone_factors")
    page.box("solver", tr("Model and solver"))
    page.options("model", "gap")
    page.rest("tolls", "solver")
    page.box("files", tr("Maps and files"))
    page.row("output", form.output, tr("Result file"))
    page.rest("files", "analysis")
    return page


def gamma_in_words(text: str | None) -> str:
    """Say what a value of γ means."""
    try:
        minutes = math.log(2) / OPTIONS["gamma"].read(text)
    except ValueError:
        return tr("γ must be a number above 0.")
    return tr("A destination {0:.3g} minutes further away draws half as many trips.").format(minutes)
