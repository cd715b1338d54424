"""`regional validate`, and correction by gauges."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import regional
from regional.commands.validate import validate_run
from regional.gauges.statistics import flood_quantiles

from helpers import PET, command, near, run, valley, value_at, write_raster


@pytest.fixture(scope="module")
def gauged(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gauged")
    write_raster(folder / "dem.tif", valley(), 10, 46, 0.01)
    pd.DataFrame(
        {"basin": [f"0{k}" for k in range(7)], "lon": 10.155, "lat": 45.955 - 0.05 * np.arange(7)}
    ).to_csv(folder / "g.csv")
    return run(
        folder,
        f'annual_precipitation = 900\n{PET}elevation = "dem.tif"\n[basins]\noutlets = "g.csv"',
    )


def scores_for(results, table, folder, correct=False):
    table.to_csv(folder / "seen.csv", index=False)
    validate_run(results.directory, folder / "seen.csv", folder, correct, None)
    return pd.read_csv(folder / "scores.csv", index_col=["quantity", "model"])


def test_scores_of_known_errors(gauged, tmp_path):
    basins = gauged.basins
    seen = pd.DataFrame(
        {
            "Gauge": range(7),
            "Runoff (mm)": basins.runoff + 90,
            "Q100 (cfs)": 2 * basins.flood_100 / 0.0283168,
        }
    )
    scores = scores_for(gauged, seen, tmp_path)
    assert scores.bias["runoff_fraction", "regional"] == near(-0.1, abs=1e-3)
    assert scores.rmse["flood_100", "regional"] == near(np.log10(2), abs=1e-3)
    assert (
        scores.gauges["flood_100", "area regression"]
        == scores.gauges["runoff_fraction", "Budyko"]
        == 7
    )
    assert "data:image/png" in (tmp_path / "validation.html").read_text()


def test_correction_is_that_of_a_run_with_the_same_gauges(gauged, tmp_path):
    basins = gauged.basins
    seen = pd.DataFrame(
        {"basin": basins.basin, "runoff_fraction": 0.5, "flood_100": 2 * basins.flood_100}
    )[:5]
    scores = scores_for(gauged, seen, tmp_path, correct=True)
    assert abs(scores.bias["flood_100", "corrected, leave-one-out"]) < np.log10(2) / 5
    corrected = pd.read_csv(tmp_path / "corrected/basins.csv")
    np.testing.assert_allclose(corrected.flood_100 / basins.flood_100, 2, rtol=0.1)
    assert abs(corrected.runoff_fraction[1] - 0.5) < abs(basins.runoff_fraction[1] - 0.5) / 4
    recipe = gauged.directory.parent / "informed.toml"
    text = recipe.with_name("recipe.toml").read_text()
    recipe.write_text(f'{text}\n[gauges]\nobserved = "{tmp_path}/seen.csv"')
    gauge_corrected = regional.run(recipe, tmp_path / "out")
    for name in ("runoff_fraction", "flood_100", "flood_100_upper", "flood_2"):
        np.testing.assert_allclose(corrected[name], gauge_corrected.basins[name], rtol=1e-5)
    ours, theirs = (
        value_at(tmp_path / f"{where}/runoff_fraction.tif", 10.1, 45.9)
        for where in ("corrected", "out/geotiff")
    )
    assert ours == near(theirs, abs=1e-5) and ours == near(corrected.runoff_fraction[1], abs=0.01)
    scores_for(gauge_corrected, seen, tmp_path, correct=True)  # starts from the uncorrected model
    np.testing.assert_allclose(
        pd.read_csv(tmp_path / "corrected/basins.csv").flood_100, corrected.flood_100, rtol=1e-5
    )


def test_a_second_correction_leaves_nothing_of_the_first(gauged, tmp_path):
    basins = gauged.basins
    scores_for(gauged, basins[["basin"]].assign(runoff_fraction=0.5), tmp_path, correct=True)
    assert (tmp_path / "corrected/runoff_fraction.tif").exists()
    scores_for(gauged, basins[["basin", "flood_100"]], tmp_path, correct=True)
    assert not list((tmp_path / "corrected").glob("runoff_fraction*"))


def test_daily_peaks_are_not_scored_as_instantaneous_ones(gauged, tmp_path):
    terrain = ("terrain_slope", "flow_length", "length_ratio", "kinematic_parameter")
    daily = regional.estimate(
        {
            "annual_precipitation": 900,
            "potential_evaporation": 2,
            "area": ("b", gauged.basins["area"]),
            **{name: ("b", gauged.basins[name]) for name in terrain},
        },
        peaks="daily",
    )
    seen = pd.DataFrame(
        {"basin": gauged.basins.basin, "flood_10": daily.flood[1], "peaks": "daily"}
    )
    assert (seen.flood_10 < 0.8 * gauged.basins.flood_10).all()
    assert scores_for(gauged, seen, tmp_path).rmse["flood_10", "regional"] < 0.03


def test_annual_peaks_are_fitted(gauged, tmp_path):
    law = stats.genextreme(-0.15, 100, 40)
    peaks = law.rvs(50_000, random_state=0)
    np.testing.assert_allclose(
        flood_quantiles(peaks, np.array([2, 10, 100])), law.ppf([0.5, 0.9, 0.99]), rtol=0.01
    )
    scores = scores_for(
        gauged, pd.DataFrame({"basin": "03", "year": range(5000), "peak": peaks[:5000]}), tmp_path
    )
    assert scores.bias["flood_10", "regional"] == near(
        np.log10(gauged.basins.flood_10[3] / law.ppf(0.9)), abs=0.01
    )


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"basin": ["x"], "runoff_fraction": [0.3]}, "none of its basins"),
        ({"basin": ["01"], "height": [3]}, "no observations"),
        ({"basin": ["01"], "flood_500": [3]}, "add those return periods"),
        ({"basin": ["01"], "flood_10": [-9999]}, "line 2 is negative"),
        ({"basin": ["01"], "runoff_fraction": [35]}, "percentage"),
    ],
)
def test_unusable_observations(gauged, tmp_path, table, words):
    with pytest.raises(regional.RegionalError, match=f"seen.csv.*{words}"):
        scores_for(gauged, pd.DataFrame(table), tmp_path)


def test_the_command_needs_a_finished_run(tmp_path):
    done = command("validate", tmp_path, tmp_path / "seen.csv")
    assert done.returncode == 1 and "holds no finished run" in done.stderr
