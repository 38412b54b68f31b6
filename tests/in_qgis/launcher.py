"""Starts the real QGIS desktop under Xvfb, with a new profile, and runs steps inside it.

It needs only the standard library: python3 tests/in_qgis/launcher.py [WORD] runs the steps with WORD in their names.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
# Installing comes first and unloading last.
TOPICS = (
    "install inputs runs standby roads scenarios changes classes fit pricing map panel handing_on studies zones modes "
    "released processing static unload"
)
SCRIPTS = [HERE / f"steps_{name}.py" for name in TOPICS.split()]
# QGIS would otherwise fetch its news, fonts and list of plugins. After such a fetch, 3.40 can crash as it exits.
OFFLINE_SETTINGS = r"""[core]
NewsFeed\httpsfeedqgisorg\disabled=true
httpsfeedqgisorg\disabled=true
[app]
news-feed\items\httpsfeedqgisorg\disabled=true
plugin_installer\checkOnStart=false
[fonts]
downloadMissingFonts=false
[plugin-manager]
automatically-check-for-updates=false
"""


def step_names(scripts=SCRIPTS):
    return [name for script in scripts for name in re.findall(r"^def (step_\w+)", script.read_text("utf-8"), re.M)]


def run_in_qgis(folder, scripts=SCRIPTS, word="", timeout=2400):
    """Return each step's traceback, or None where it passed."""
    subprocess.run([sys.executable, ROOT / "tools" / "build_plugin.py", folder], check=True, capture_output=True)
    names = [name for name in step_names(scripts) if re.search(word, name) or "zip" in name]
    if not (ROOT.parent / "shared" / "data").is_dir():
        names = [name for name in names if "shared" not in name]
    plan = {"folder": str(folder), "root": str(ROOT), "scripts": list(map(str, scripts)), "steps": names}
    environment = {
        key: value
        for key, value in os.environ.items()
        if not key.startswith(("PYTHON", "QT_", "VIRTUAL_ENV", "NUMBA", "WARDROP_CACHE"))
    }
    (folder / "temp").mkdir()
    # QGIS finds its Python on the PATH, where a virtual environment must not come first.
    environment.update(WARDROP_PLAN=json.dumps(plan), PATH="/usr/bin:/bin", LANG="C.UTF-8", PYTHONDONTWRITEBYTECODE="")
    # If the installer wants to download a Python, it finds none.
    environment["UV_PYTHON_INSTALL_MIRROR"] = (folder / "nothing").as_uri()
    settings = folder / "profiles" / "default" / "QGIS" / "QGIS3.ini"
    settings.parent.mkdir(parents=True)
    settings.write_text(OFFLINE_SETTINGS)
    qgis = ["qgis", "--profiles-path", folder, "--nologo", "--noversioncheck", "--code", HERE / "driver.py"]
    command = [
        "timeout",
        str(timeout),
        "xvfb-run",
        "-a",
        "-s",
        "-screen 0 1366x768x24",
        "env",
        f"TMPDIR={folder / 'temp'}",
        *qgis,
    ]
    with (folder / "qgis.log").open("w") as log:
        code = subprocess.run(command, env=environment, stdout=log, stderr=log, stdin=subprocess.DEVNULL).returncode
    outcomes = json.loads((folder / "outcomes.json").read_text()) if (folder / "outcomes.json").exists() else {}
    ending = f"QGIS ended with code {code}:\n{(folder / 'qgis.log').read_text(errors='replace')[-3000:]}"
    return {
        **{name: outcomes.get(name, "QGIS ended before this step.") for name in names},
        "qgis_exits_cleanly": ending if code or len(outcomes) < len(names) else None,
    }


def main(scripts=SCRIPTS):
    with tempfile.TemporaryDirectory(prefix="wardrop qgis é ") as folder:
        outcomes = run_in_qgis(Path(folder), scripts, "".join(sys.argv[1:2]))
        log = (Path(folder) / "qgis.log").read_text(errors="replace").partition("QGIS version")[2]
        print("QGIS" + "\n".join(line for line in log.splitlines() if not line.startswith("Warning"))[:4000])
    for name, failure in outcomes.items():
        print(f"FAILED {name}\n{failure}" if failure else f"ok {name}")
    failed = sum(map(bool, outcomes.values()))
    print(f"{len(outcomes) - failed} passed, {failed} failed")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
