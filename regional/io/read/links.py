"""Follow a network's links from each sub-basin to the next, through any lines or nexuses.

A link may name a sub-basin, a river line without a catchment, or a nexus. NHDPlus links its lines
by their `Hydroseq` and not by their names.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from ...core.arrays import Array
from ...errors import RegionalError
from ...geometry.regrid import match_names
from ..spec import NetworkSpec
from .tables import ID_COLUMNS, key_of
from .vectors import as_names, layer_files

DOWNSTREAM = (
    "next_down", "nextdownid", "next_basin", "downstream", "downstream_id", "next_id", "to_id",
    "toid", "ds_id", "dslinkno", "tocomid", "dnhydroseq",
)  # fmt: skip
SEQUENCE = "hydroseq"
MOUTH, UNKNOWN = -1, -2


def downstream_names(spec: NetworkSpec) -> tuple[str, ...]:
    return (key_of(spec.downstream),) if spec.downstream else DOWNSTREAM


def first_of(features: pd.DataFrame, names: Sequence[str]) -> pd.Series | None:
    """Give the first value among these columns, since joined files may use different ones."""
    found = None
    for name in (name for name in names if name in features):
        found = features[name] if found is None else found.combine_first(features[name])
    return found


def links_in(features: pd.DataFrame, names: Sequence[str], spec: NetworkSpec) -> pd.Series | None:
    """Return the downstream ID of each of `names`, or None if there is no such column."""
    columns = [name for name in downstream_names(spec) if name in features]
    if not columns:
        return None
    downstream_ids = pd.Series("", list(names), dtype=object)
    for column in columns[::-1]:
        targets = pd.Series(as_names(features[column]), downstream_ids.index, dtype=object)
        if column.endswith(SEQUENCE):
            targets = targets.where(_is_terminal(targets), "Hydroseq " + targets)
        downstream_ids = targets.where(
            features[column].notna().to_numpy(), downstream_ids.to_numpy()
        )
    if SEQUENCE not in features:
        return downstream_ids
    # Each Hydroseq number links to its own line.
    numbers = "Hydroseq " + as_names(features[SEQUENCE])
    return pd.concat([downstream_ids, pd.Series(list(names), numbers, dtype=object)])


def _is_terminal(links: pd.Series) -> Array:
    return links.str.fullmatch(r"|0|-\d+|nan|None|<NA>|(?i:out|outlet|sea|ocean|end)").to_numpy(
        bool
    )


def nexus_links(
    specs: Sequence[NetworkSpec], own: NetworkSpec | None, folder: Path
) -> Iterator[pd.Series]:
    """Read links from the recipe's table of nexuses, or else from the network's "nexus" layers."""
    files = {path: spec for spec in ([own] if own else specs) for path in layer_files(spec, folder)}
    for path in files:
        try:
            layers = pyogrio.list_layers(path)[:, 0].tolist()
            named = [name for name in layers if "nexus" in name.lower()]
            for layer in [own.layer] if own and own.layer else named or layers[: bool(own)]:
                table = pyogrio.read_dataframe(path, layer, read_geometry=False)
                table = table.rename(columns=key_of)
                keys = own or NetworkSpec(path=path.name)
                ids = first_of(table, (key_of(keys.id),) if keys.id else ID_COLUMNS)
                if ids is None or (links := links_in(table, as_names(ids), keys)) is None:
                    raise RegionalError(
                        f"the table of nexuses in {path.name} needs the columns id and toid. If "
                        "your columns have other names, give them in [basins] as "
                        'nexuses = { path = "...", id = "...", downstream = "..." }'
                    )
                yield links
        except (DataSourceError, DataLayerError):
            raise RegionalError(
                f"{path.name} cannot be read as a table of nexuses. Export it again"
            ) from None


def follow(names: Array, tables: Sequence[pd.Series]) -> Array:
    """Give the row of the sub-basin below each of `names`, or `MOUTH`, or `UNKNOWN`.

    Where several tables link one name, the first counts. A link is `UNKNOWN` only if its very
    first step matches no ID. A later unmatched ID is taken as the end of the network.
    """
    links = pd.concat(tables)
    links = links[~links.index.duplicated()]
    downstream_ids = links.to_numpy()
    ends = _is_terminal(links) & ~links.isin(names).to_numpy()
    ends |= (links == links.index).to_numpy()  # A feature that links to itself is a mouth.
    into = np.where(ends, -1, match_names(downstream_ids, names))
    through = np.where(ends | (into >= 0), -1, links.index.get_indexer(downstream_ids))
    start = links.index.get_indexer(names)
    unknown = (start >= 0) & ~ends[start] & (into[start] < 0) & (through[start] < 0)
    for _ in range(len(links).bit_length()):  # twice as many steps each time
        going = through >= 0
        into[going], through[going] = into[through[going]], through[through[going]]
    returning = into[start] == np.arange(len(names))
    if (looping := (start >= 0) & ((through[start] >= 0) | returning)).any():
        raise RegionalError(
            f"the river lines downstream of {names[looping][0]} flow in a loop. Correct their "
            "downstream IDs"
        )
    return np.where(unknown, UNKNOWN, np.where(start < 0, MOUTH, into[start]))
