"""One record, written in any layout, gives the same statistics or a refusal. Never others."""

import csv
import io

import numpy as np
import openpyxl
import pandas as pd
from hypothesis import event, given
from hypothesis import strategies as st

import regional
from regional.io.read.records.observations import read_observations
from regional.io.spec import GaugeSpec

from helpers import examples

DAYS = pd.date_range("1991-07-01", "1995-06-30")
MONTH_LENGTHS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
UNITS = {"m3/s": 1, "m³/s": 1, "cumecs": 1, "cfs": 0.3048**3, "l/s": 1e-3, "ML/day": 1 / 86.4}
UNITS |= {"m3/d": 1 / 86400, "ML": 1 / 86.4, "1000 m3/day": 1 / 86.4}
DATE_FORMATS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%d %b %Y", "%d-%b-%y"]
DATE_FORMATS += ["%Y-%m-%d 09:00:00", "%Y-%m-%dT00:00:00Z", "%Y/%m/%d", "%b %d, %Y"]
TITLES = [
    ["Daily discharge of the upper river"],
    ["# Exported on 2020-03-01"],
    ["Period", "1991-07-01", "1995-06-30"],
    ["Datum", "123.4"],
    ["01.01.1976", "316.78"],
    ["Operator:", "Water office, region 2"],
    [],
]
FOOTERS = [[], ["Total", "12345"], ["These figures are provisional, and may change."], ["[END]"]]
MONTHS = [
    "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec",
    "Ene Feb Mar Abr May Jun Jul Ago Sep Oct Nov Dic",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
]


def one_of(*choices):
    return st.sampled_from(choices)


def record(seed):
    """Floods come at New Year. A few days of the dry season are missing."""
    rng, angle = np.random.default_rng(seed), 2 * np.pi * DAYS.day_of_year.to_numpy() / 365.25
    flow = (1 + 9 * np.exp(4 * (np.cos(angle) - 1))) * rng.lognormal(1, 0.3, len(DAYS))
    flow[np.isin(DAYS.month, (5, 8)) & (rng.random(len(DAYS)) < 0.1)] = np.nan
    return pd.Series(flow, DAYS)


def by_rows(draw, cells, name):
    """A row for each day. Gives the header, the rows, and the column of the flows."""
    if draw(st.booleans()):
        form = draw(one_of(*DATE_FORMATS))
        columns = {draw(one_of("Date", "time", "Fecha", "Index", "")): DAYS.strftime(form)}
    else:
        parts = {"Year": DAYS.year, "Month": DAYS.month, "Day": DAYS.day}
        columns = {key: parts[key].astype(str) for key in draw(st.permutations(list(parts)))}
    if name != "G1" and draw(st.booleans()):
        columns = {draw(one_of("station", "ID", "site_no")): ["G1"] * len(DAYS)} | columns
    extras = {
        "G2" if name == "G1" else "Level (m)": cells.to_numpy()[::-1],
        "Quality": np.resize(["A", "", "E"], len(DAYS)),
        "QCode": np.resize(["10", "20"], len(DAYS)),
    }
    values = {name: cells} | {k: extras[k] for k in draw(st.sets(one_of(*extras), max_size=2))}
    columns |= {key: values[key] for key in draw(st.permutations(sorted(values)))}
    rows = pd.DataFrame({k: np.asarray(v) for k, v in enumerate(columns.values())}).values.tolist()
    return list(columns), rows[:: draw(one_of(1, 1, -1))], list(columns).index(name)


def by_calendar(draw, cells):
    """A column for each month, or for each day of the month."""
    parts = pd.DataFrame({"Year": DAYS.year, "Month": DAYS.month, "Day": DAYS.day, "q": cells})
    across = draw(one_of("Month", "Day"))
    keys = ["Year", "Day" if across == "Month" else "Month"]
    table = parts.pivot(index=keys, columns=across, values="q").fillna("").reset_index()
    stem = draw(one_of("", "Q", "Vazao", "day "))
    labels = (
        draw(one_of(*MONTHS)).split() if across == "Month" else [f"{stem}{d}" for d in range(1, 32)]
    )
    return keys + labels, table.astype(str).values.tolist(), None


@st.composite
def layouts(draw, flow):
    """Gives rows of text, the delimiter, and the recipe's keys."""
    unit, delimiter = draw(one_of(*UNITS)), draw(one_of(",", ",", ";", "\t", " ", "xlsx"))
    gap = draw(one_of("", "NA", "-999", "-9999.0", "Ice", "NaN"))
    cells = (flow / UNITS[unit]).map(lambda value: gap if np.isnan(value) else f"{value:.6f}")
    if delimiter in (";", "\t", " ") and draw(st.booleans()):
        cells = cells.str.replace(".", ",")
    if draw(one_of(True, True, True, False)):
        name = draw(one_of("flow", "Q", "Discharge", "Caudal", "value", "Daily mean flow", "G1"))
        header, rows, at = by_rows(draw, cells, name)
    else:
        header, rows, at = by_calendar(draw, cells)
    above, heads, keys = draw(st.lists(one_of(*TITLES), max_size=3)), [header], {}
    stated = draw(one_of("key", "title", *["header", "row", "column"] * (at is not None)))
    if stated == "key":
        keys["units"], heads = unit, heads * draw(one_of(1, 1, 0))
    elif stated == "title":
        above, heads = [["Unit:", unit], *above], heads * draw(one_of(1, 1, 0))
    elif stated == "header":
        header[at] += draw(one_of(" ({})", " [{}]")).format(unit)
    elif stated == "row":
        heads.append([unit if k == at else "" for k in range(len(header))])
    else:
        heads, rows = [[*header, "unit"]], [[*row, unit] for row in rows]
    if draw(one_of(False, False, True)):  # a page break
        rows[700:700] = heads
    footers = draw(st.lists(one_of(*FOOTERS), max_size=2))
    return Quiet((above + heads + rows + footers, delimiter, keys))


def write(folder, rows, delimiter, encoding):
    if delimiter == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(folder / "G1.xlsx")
        return "G1.xlsx"
    text = io.StringIO()
    if delimiter == " ":
        text.writelines("  ".join(row) + "\n" for row in rows)
    else:
        csv.writer(text, delimiter=delimiter).writerows(rows)
    (folder / "G1.txt").write_bytes(text.getvalue().encode(encoding))
    return "G1.txt"


@examples(100)
@given(st.integers(0, 99), st.data())
def test_a_record_in_any_layout_is_read_rightly_or_refused(tmp_path_factory, seed, data):
    flow, folder = record(seed), tmp_path_factory.mktemp("record")
    rows, delimiter, keys = data.draw(layouts(flow))
    path = write(
        folder, rows, delimiter, data.draw(one_of("utf-8", "utf-8-sig", "cp1252", "utf-16"))
    )
    try:
        table = read_observations(GaugeSpec(path=path, **keys), folder, [2], "daily", ["G1"]).table
    except regional.RegionalError as error:
        event(f"refused: {str(error).splitlines()[0][:50]}")
        assert "observed = {" in str(error)
        return
    if "G1" not in table.index:  # the run then says that no gauge is one of its basins
        event("another name")
        return
    event("read")
    gauge, months = table.loc["G1"], flow.groupby(DAYS.month).mean()
    np.testing.assert_allclose(gauge.mean_flow, months @ MONTH_LENGTHS / 365.25, rtol=1e-5)
    maxima = flow.groupby(DAYS.year + (DAYS.month >= 7)).max()
    np.testing.assert_allclose(gauge.maxima, maxima, rtol=1e-5)


class Quiet(tuple):
    """A failing example shows only the first rows."""

    def __repr__(self):
        return repr((self[0][:8], *self[1:]))
