"""Storm statistics from a file, against merely summing it, and beside xclim."""

import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import xarray as xr

import regional
from manual.markdown import table

from .runs import write_daily_rain
from .timing import fastest


def _wet_spells(rain: xr.DataArray) -> xr.Dataset:
    from xclim import indices

    count = indices.wet_spell_frequency(rain, thresh="1 mm", window=1)
    return xr.Dataset(
        {"count": count, "days": indices.wet_spell_total_length(rain, thresh="1 mm", window=1)}
    )


def measure() -> str:
    rows = []
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        path = Path(folder) / "rain.nc"
        write_daily_rain(path, 300)

        def timed(reduce: Callable[[xr.DataArray], Any], chunks: Any, repeats: int = 7) -> float:
            def work() -> None:
                with xr.open_dataset(path, chunks=chunks) as ds:
                    reduce(ds["pr"]).compute()

            return fastest(work, repeats)

        for title, chunks in {
            "as stored, a day": {},
            "100 days": {"time": 100},
            "none": None,
        }.items():
            summed, ours = (
                timed(lambda rain: rain.sum("time"), chunks),
                timed(regional.storm_statistics, chunks),
            )
            try:
                theirs = f"{timed(_wet_spells, chunks, 1):.1f}" if chunks else ""
            except ImportError:
                theirs = "not installed"
            rows.append([title, f"{summed:.2f}", f"{ours:.2f}", f"**{ours / summed:.2f}**", theirs])
    return table(
        [
            "dask chunks",
            "xarray's sum, s",
            "`storm_statistics`, s",
            "ratio",
            "xclim's wet spells, s",
        ],
        rows,
    )
