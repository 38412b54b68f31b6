"""Writes the plugin's ZIP, by the rules of the official QGIS plugin repository.

python tools/build_plugin.py [FOLDER]
"""

from __future__ import annotations

import configparser
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FILES = ("__init__.py", "metadata.txt", "LICENSE", "README.md")
FOLDERS = ("core", "gui", "resources", "docs")
KINDS = (".py", ".txt", ".svg", ".json", ".geojson", ".model3", ".md", ".png", ".qm")


def build(folder: Path) -> Path:
    """Write the ZIP and return its path. The same sources give the same bytes."""
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    target = folder / f"wardrop-{metadata['general']['version']}.zip"
    files = [ROOT / name for name in FILES] + sorted(
        path for name in FOLDERS for path in (ROOT / name).rglob("*") if path.suffix in KINDS
    )
    folder.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(target, "w") as archive:
        for path in files:
            entry = zipfile.ZipInfo(f"wardrop/{path.relative_to(ROOT).as_posix()}")
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, path.read_bytes(), zipfile.ZIP_DEFLATED)
    return target


if __name__ == "__main__":
    print(build(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "dist"))
