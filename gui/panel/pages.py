"""The layout of the dialog's input tabs."""

from __future__ import annotations

import math

from qgis.gui import QgsCollapsibleGroupBoxBasic, QgsScrollArea
from qgis.PyQt.QtWidgets import QFormLayout, QFrame, QHBoxLayout, QLabel, QPushButton, QVBoxLayout, QWidget

from ...core.spec.options import OPTIONS
from ..common import tr
from .form import Form


class _Page(QgsScrollArea):
    """A scrolling column of labelled rows, and of folded boxes of them."""

    def __init__(self, form: Form) -> None:
        super().__init__()
        self.form, self.rows = form, QFormLayout()
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setWidget(QWidget())
        self._column = QVBoxLayout(self.widget())
        self._column.addLayout(self.rows)
        self._column.addStretch()

    def box(self, title: str) -> None:
        """Put the rows that follow in a folded box."""
        box = QgsCollapsibleGroupBoxBasic(title)
        self.rows = QFormLayout(box)
        self._column.insertWidget(self._column.count() - 1, box)
        box.setCollapsed(True)

    def source(self, role: str, label: str) -> None:
        self._add(role, label, self.form.sources[role])

    def options(self, *rows: str) -> None:
        """Add a row for each option. Names joined by a space share one."""
        for names in map(str.split, rows):
            option, editors = OPTIONS[names[0]], [self.form.editors[name] for name in names]
            if option.kind == "ids":
                button = QPushButton(tr("Use map selection"))
                button.setObjectName(f"select_{option.name}")
                button.clicked.connect(lambda _=False, name=option.name: self.form.take_selection(name))
                self.form.companions[option.name] = [button]
                editors.append(button)
            if option.kind in ("flag", "table"):
                self.rows.addRow(editors[0])
                continue
            row = QHBoxLayout()
            for index, editor in enumerate(editors):
                row.addWidget(editor, 0 if index else 1)
            self._add(option.name, tr(option.label), row)

    def rest(self, *groups: str) -> None:
        """Add every option of these groups that has no place yet."""
        self.options(
            *(
                name
                for name, option in OPTIONS.items()
                if option.group in groups and self.form.editors[name].parent() is None
            )
        )

    def text(self, words: str = "") -> QLabel:
        label = QLabel(words)
        label.setWordWrap(True)
        self.rows.addRow("", label)
        return label

    def _add(self, name: str, text: str, content: QWidget | QHBoxLayout) -> None:
        label = QLabel(text)
        self.form.companions.setdefault(name, []).append(label)
        self.rows.addRow(label, content)


def build_pages(form: Form) -> dict[str, QWidget]:
    """Return the tabs by title. Between them they hold every option."""
    network, zones, demand, solver, tolls, questions = (_Page(form) for _ in range(6))

    network.source("network", tr("Roads"))
    network.options(
        "class_field",
        "time_field time_unit",
        "speed_field speed_unit",
        "capacity_field",
        "lanes_field",
        "direction",
        "direction_field",
        "topology",
        "driving_side",
    )
    network.box(tr("Road classes, for missing speeds and capacities"))
    network.options("road_classes")
    network.box(tr("Advanced"))
    network.source("nodes", tr("Node coordinates"))
    network.rest("network")

    zones.rows.addRow(tr("Zones are"), form.zone_mode)
    zones.source("zones", tr("Zone layer"))
    zones.options("zone_id")
    zones.rows.addRow("", form.points)
    zones.text(tr("Polygons and points are joined to nearby roads by connectors, unless the network has its own."))
    zones.box(tr("Advanced"))
    zones.rest("zones")

    demand.rows.addRow(tr("Demand is"), form.demand_mode)
    demand.rows.addRow(form.table)
    demand.options("productions", "attractions")
    demand.source("matrix", tr("Matrix"))
    demand.options("balance", "demand_scale", "intrazonal")
    demand.box(tr("Advanced"))
    demand.source("totals", tr("Totals in another table"))
    demand.rest("demand", "files")

    solver.options("model", "gamma")
    meaning = solver.text()
    form.editors["gamma"].edited.connect(lambda: meaning.setText(gamma_in_words(form.editors["gamma"].value())))
    solver.options("mean_trip_time")
    solver.text(tr("If you do not know γ, give the mean trip time in minutes, and γ is found to match it."))
    solver.options("gap")
    solver.text(tr("How close to exact equilibrium the run must get. 1e-6 is enough to compare scenarios."))
    solver.box(tr("Advanced"))
    solver.source("observed", tr("Calibrate to a matrix"))
    solver.rest("solver")

    tolls.options("tolls", "toll_field", "toll_links", "value_of_time")
    tolls.text(
        tr(
            "A tolled run is shown beside the same run without tolls. "
            "Marginal tolls on some roads only are not an optimum."
        )
    )
    tolls.box(tr("Advanced"))
    tolls.rest("tolls")

    questions.options("close_links", "link_capacity", "capacity_scale", "select_roads")
    questions.text(
        tr(
            "Closures and new capacities apply to the run, and leave the layer as it is. "
            "Tracing shows who uses the chosen roads."
        )
    )
    questions.source("counts", tr("Traffic counts"))
    questions.options("count_field")
    questions.box(tr("Advanced"))
    questions.rest("scenario", "analysis")
    return {
        tr("Network"): network,
        tr("Zones"): zones,
        tr("OD totals"): demand,
        tr("Solver"): solver,
        tr("Tolls"): tolls,
        tr("Scenario"): questions,
    }


def gamma_in_words(text: str | None) -> str:
    """Say what a value of γ means."""
    try:
        minutes = math.log(2) / OPTIONS["gamma"].read(text)
    except ValueError:
        return tr("γ must be a number above 0.")
    return tr(
        "A destination that is {0:.3g} minutes further away draws half as many trips. A higher γ means shorter trips."
    ).format(minutes)
