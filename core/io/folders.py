"""Finding an input in a folder or a ZIP archive, at any depth."""

from __future__ import annotations

import contextlib
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path

from ..spec.messages.problems import InputError, listing
from ..spec.system.atomic import scratch_folder
from .gmns import gmns_files, is_gmns
from .layers import choose_layer

# In order of preference: a shapefile's .dbf, or a readme.txt, counts only where there is nothing better.
_KINDS = (
    ".shp .gpkg .geojson .gdb .sqlite .fgb .tab .mif .kml .gml .osm .pbf .parquet .net",
    ".csv .tsv .xlsx .xlsm .xls .ods .omx .tntp .att",
    ".dbf .txt .dat .json",
)


@contextlib.contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """Unpack an archive into a temporary folder of the same name."""
    with scratch_folder("wardrop-") as scratch:
        folder = scratch / path.name
        folder.mkdir()
        try:
            with zipfile.ZipFile(path) as archive:
                archive.extractall(folder)  # nosec B202: zipfile keeps every name within the folder
        except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
            raise InputError(f"{path.name} cannot be unpacked: {error}.") from None
        yield folder


def find_in_folder(folder: Path, settings: Mapping[str, str], role: str) -> tuple[Path, dict[str, str]]:
    """Return the file that the settings name, the only one, or the one with a usual name, and its own settings."""
    paths = [path for path in sorted(folder.rglob("*")) if not _is_hidden(path.relative_to(folder))]
    wanted = settings.get("layername")
    rest = {key: value for key, value in settings.items() if key != "layername"}
    networks = [path for path in paths if path.name.lower() == "link.csv" and is_gmns(path.parent)]
    if role == "network" and len(networks) == 1 and wanted is None:
        return networks[0].parent, rest
    tiers = [[path for path in paths if path.suffix.lower() in kind.split()] for kind in _KINDS]
    if role not in ("network", "zones", "nodes", "counts"):
        tiers[:2] = tiers[1::-1]
    for path in (path for tier in tiers for path in tier):
        if wanted and wanted.casefold() in (name.casefold() for name in _names(path, folder)):
            return path, rest
    files = next(filter(None, tiers), [])
    if not files:
        raise InputError(
            f"{folder.name} holds no layer or table. It has {listing(p.name for p in paths) or 'no files'}."
        )
    if len(files) == 1:
        return files[0], dict(settings)
    if project := [file for file in files if file.name == "project_database.sqlite"]:
        return project[0], dict(settings)
    are_distinct = len({file.stem.casefold() for file in files}) == len(files)
    by_name = {_names(file, folder)[0 if are_distinct else 2]: file for file in files}
    return by_name[choose_layer(folder.name, dict.fromkeys(by_name, ""), settings, role)], rest


def files_behind(source: str, settings: Mapping[str, str], role: str) -> list[Path]:
    """Return the files that make up an input, which may be a folder."""
    path = Path(source)
    with contextlib.suppress(InputError, OSError):
        if role == "network" and is_gmns(path):
            return gmns_files(path)
        if path.is_dir() and path.suffix.lower() != ".gdb":
            found, rest = find_in_folder(path, settings, role)
            return files_behind(str(found), rest, role)
    return [path]


def _names(path: Path, folder: Path) -> tuple[str, str, str]:
    return path.stem, path.name, path.relative_to(folder).as_posix()


def _is_hidden(path: Path) -> bool:
    return any(part.startswith((".", "__MACOSX", "~$")) for part in path.parts)
