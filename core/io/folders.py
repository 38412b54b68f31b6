"""Finding an input in a folder or a ZIP archive, at any depth."""

from __future__ import annotations

import contextlib
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from itertools import chain
from pathlib import Path

from ..spec.messages.problems import InputError, listing
from ..spec.system.atomic import scratch_folder
from .gmns import gmns_files, is_gmns
from .layers import choose_layer

_LAYERS = ".shp .gpkg .geojson .gdb .sqlite .fgb .tab .mif .kml .gml .osm .pbf .parquet .net"
_TABLES = ".csv .tsv .xlsx .xlsm .xls .ods .omx .tntp .att"
# A shapefile's .dbf, or a readme.txt, counts only where there is nothing better.
_LAST_RESORT = ".dbf .txt .dat .json"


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
    other_settings = {key: value for key, value in settings.items() if key != "layername"}
    gmns_folders = [path.parent for path in paths if path.name.lower() == "link.csv" and is_gmns(path.parent)]
    if role == "network" and len(gmns_folders) == 1 and wanted is None:
        return gmns_folders[0], other_settings

    tiers = _by_preference(paths, role)
    if wanted and (named := _file_named(wanted, tiers, folder)):
        return named, other_settings
    files = next(filter(None, tiers), [])
    if not files:
        contents = listing(path.name for path in paths) or "no files"
        raise InputError(f"{folder.name} holds no layer or table. It has {contents}.")

    # A `layername` that names no file may name a layer within the only file, or within AequilibraE's database.
    databases = [file for file in files if file.name == "project_database.sqlite"]
    if len(files) == 1 or databases:
        return (databases or files)[0], dict(settings)
    by_name = _by_name(files, folder)
    return by_name[choose_layer(folder.name, dict.fromkeys(by_name, ""), settings, role)], other_settings


def _by_preference(paths: list[Path], role: str) -> list[list[Path]]:
    """Return the files that could hold an input, in tiers from the likeliest kind to the least likely."""
    has_geometry = role in ("network", "zones", "nodes", "counts", "boundary", "population", "jobs")
    kinds = (_LAYERS, _TABLES, _LAST_RESORT) if has_geometry else (_TABLES, _LAYERS, _LAST_RESORT)
    return [[path for path in paths if path.suffix.lower() in suffixes.split()] for suffixes in kinds]


def _file_named(name: str, tiers: list[list[Path]], folder: Path) -> Path | None:
    """Return the first file with this name, which may lack its suffix or include its folders."""
    for path in chain.from_iterable(tiers):
        spellings = (path.stem, path.name, path.relative_to(folder).as_posix())
        if name.casefold() in map(str.casefold, spellings):
            return path
    return None


def _by_name(files: list[Path], folder: Path) -> dict[str, Path]:
    """Return the files by their stems, or by their paths within the folder if the stems are not distinct."""
    if len({file.stem.casefold() for file in files}) == len(files):
        return {file.stem: file for file in files}
    return {file.relative_to(folder).as_posix(): file for file in files}


def files_behind(source: str, settings: Mapping[str, str], role: str) -> list[Path]:
    """Return the files that make up an input, which may be a folder."""
    path = Path(source)
    with contextlib.suppress(InputError, OSError):
        if role == "network" and is_gmns(path):
            return gmns_files(path)
        if path.is_dir() and path.suffix.lower() != ".gdb":
            file, file_settings = find_in_folder(path, settings, role)
            return files_behind(str(file), file_settings, role)
    return [path]


def _is_hidden(path: Path) -> bool:
    return any(part.startswith((".", "__MACOSX", "~$")) for part in path.parts)
