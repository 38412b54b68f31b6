"""Runs inside QGIS. It calls each planned step, and records its traceback or any exception that a slot raised."""

import faulthandler
import json
import os
import runpy
import sys
import traceback
from pathlib import Path

from qgis.core import Qgis, QgsApplication
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QFileDialog, QMessageBox
from qgis.utils import iface


def drive():
    plan, outcomes, steps, raised = json.loads(os.environ["WARDROP_PLAN"]), {}, {}, []
    faulthandler.enable(sys.__stderr__)
    sys.excepthook = lambda *error: raised.append("".join(traceback.format_exception(*error)))
    sys.path.insert(0, str(Path(plan["root"]) / "tests" / "in_qgis"))
    print("QGIS version", Qgis.QGIS_VERSION, file=sys.__stdout__, flush=True)
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    iface.mainWindow().setGeometry(0, 0, 1366, 768)

    def dismiss_questions():
        if isinstance(box := QApplication.activeModalWidget(), (QMessageBox, QFileDialog)):
            if box.property("was_seen"):
                raised.append(
                    f"An unexpected question: {box.text() if isinstance(box, QMessageBox) else box.windowTitle()}"
                )
                box.reject()
            box.setProperty("was_seen", True)

    watchdog = QTimer(timeout=dismiss_questions)
    watchdog.start(2000)
    for name in plan["steps"]:
        raised.clear()
        try:
            for script in plan["scripts"] if name not in steps else []:
                if f"def {name}(" in Path(script).read_text("utf-8"):
                    steps.update(runpy.run_path(script))
            steps[name]()
        except BaseException:
            raised.append(traceback.format_exc())
        outcomes[name] = "\n".join(raised) or None
        (Path(plan["folder"]) / "outcomes.json").write_text(json.dumps(outcomes))
    iface.newProject(False)
    QTest.qWait(1000)
    # QGIS would ask about these, and stay open.
    if left := [task.description() for task in QgsApplication.taskManager().activeTasks()]:
        print("Tasks are still running:", left, file=sys.__stdout__, flush=True)
        os._exit(1)
    iface.actionExit().trigger()


QTimer.singleShot(500, drive)
