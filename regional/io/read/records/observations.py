"""Read all the files that a recipe names as gauge records, and summarise each station."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from ....errors import RegionalError
from ....gauges.names import by_station, loose
from ....gauges.readings import FACTS, listed
from ....gauges.records import Observed, summarise
from ...spec import GaugeSpec
from ..archives import unpacked
from ..cells import NoTable
from ..sidecars import SIDECARS
from .files import Found, cause_of, read_file
from .questions import NoFlows

# fmt: off
_OTHER_KINDS = (
    *SIDECARS, ".geojson", ".json", ".shp", ".gpkg", ".kml", ".kmz", ".pdf", ".doc", ".docx", ".md",
    ".html", ".htm", ".xml", ".png", ".jpg", ".jpeg", ".tif", ".tiff", ".toml", ".ini", ".py", ".r",
    ".cd2", ".cd3", ".pt",  # the NRFA's catchment descriptors, and its peaks over a threshold
)
# fmt: on
_NOT_RECORDS = ("~$", ".", "readme", "licen", "thumbs.db")


def read_observations(
    spec: GaugeSpec,
    folder: Path,
    periods: Sequence[float],
    peaks: str,
    basins: Iterable[str] | None = None,
) -> Observed:
    """Read and summarise the gauge records. `basins` are the user's names for the run's basins."""
    notes: list[str] = []
    basins = None if basins is None else list(basins)
    known = None if basins is None else frozenset(map(loose, basins))
    blocks = list(_read_all(spec, folder, known, notes))
    stations, unknown = by_station([each for block in blocks for each in block.readings], basins)
    observed = [each for own in stations.values() for each in own if each.quantity not in FACTS]
    headers = listed(list(dict.fromkeys(each.names[0] for each in unknown)))
    if unknown and not observed:
        block = next(block for block in blocks if any(r is unknown[0] for r in block.readings))
        where = f"{unknown[0].source}: " * (len(blocks) > 1)
        cause = (
            f"{where}the table has no observations: no column is recognised as a flow, and no "
            f"station of the run is called {headers}"
        )
        raise block.explain(NoFlows(cause))
    if unknown:
        notes.append(f"These columns are skipped because their names match no station: {headers}")
    if any(each.units == "" for each in observed):
        notes.append(
            'Flows without stated units are read as m³/s. If that is wrong, add units = "..." '
            "next to the path in the recipe"
        )
    try:
        summary = summarise(stations, periods, peaks)
    except RegionalError as error:
        raise (blocks[0].explain(error) if len(blocks) == 1 else error) from None
    summary.notes[:0] = dict.fromkeys(notes)
    return summary


def _read_all(
    spec: GaugeSpec, folder: Path, basins: frozenset[str] | None, notes: list[str]
) -> Iterator[Found]:
    """Read every file of records.

    A file that the recipe names directly must be a record. Other files are skipped if they are not.
    """
    named = {folder / pattern for pattern in spec.patterns}
    files = list({p.resolve(): p for file in spec.files(folder) for p in _members(file)}.values())
    skipped: dict[str, list[str]] = {}
    refusals, count = [], 0
    for path in files:
        where = f"{path.name}: " * (len(files) > 1 or path not in named)
        try:
            if path not in named and _is_not_a_record(path):
                skipped.setdefault("not a gauge record", []).append(path.name)
                continue
            yield from read_file(path, spec, basins, notes)
            count += 1
        except RegionalError as error:
            if path in named or not isinstance(error, NoTable):
                raise RegionalError(f"{where}{error}") from None
            refusals.append(RegionalError(f"{where}{error}"))
            skipped.setdefault(cause_of(error), []).append(path.name)
        except OSError as error:
            raise RegionalError(f"{path.name} cannot be opened: {error.strerror}") from None
    if not count:
        raise (
            refusals[0]
            if refusals
            else RegionalError("no file with gauge records was found. Check the path")
        )
    notes += [f"Skipped {listed(names)}: {cause}" for cause, names in skipped.items()]


def _is_not_a_record(path: Path) -> bool:
    return path.suffix.lower() in _OTHER_KINDS or path.name.lower().startswith(_NOT_RECORDS)


def _members(path: Path) -> Iterator[Path]:
    members = [path] if _is_not_a_record(path) else unpacked(path)
    for member in members:
        yield from [member] if member == path else _members(member)
