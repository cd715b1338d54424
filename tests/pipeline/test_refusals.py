"""Bad recipes and bad files: one clear message each, and nothing lost."""

import numpy as np
import pytest
import xarray as xr

import regional

from helpers import (
    CLIMATE,
    PET,
    command,
    daily_cube,
    pulse_train,
    run,
    valley,
    write_raster,
    write_recipe,
)

RAIN = 'precipitation = "rain.nc"\n' + PET


def refusal(folder, inputs):
    with pytest.raises(regional.RegionalError) as caught:
        run(folder, inputs)
    assert not (folder / "out/run.json").exists()
    return str(caught.value)


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        (CLIMATE + "porosty = 0.3", "unknown key 'porosty'. Did you mean 'porosity'"),
        (CLIMATE + "[floods]\nreturn_period = [2]", "Did you mean 'return_periods'"),
        (CLIMATE + "[flood]", "Did you mean 'floods'"),
        (CLIMATE + 'sand = { path = "s.tif", unit = "%" }', "Did you mean 'units'"),
        (CLIMATE + "porosity = 44", "porosity: 44 is impossible"),
        (CLIMATE + "porosity = nan", "porosity"),
        (CLIMATE + "porosity = true", "porosity"),
        (CLIMATE + 'porosity = "0,4"', "comma"),
        (CLIMATE + 'porosity = "0.4 mm"', "'mm' do not fit porosity"),
        (CLIMATE + 'soil = "lome"', "no soil named 'lome'"),
        (CLIMATE + "sand = 40", "Give clay"),
        (CLIMATE + "area = 5\n[floods]\nreturn_periods = [1]", "above 1"),
        (CLIMATE + "[floods]\nreturn_periods = [-2]", "greater than 0"),
        (CLIMATE + '[floods]\nmethod = "rational"', "'exact'"),
        (CLIMATE + '[compute]\nmemory = "lots"', "memory"),
        (CLIMATE + "[basins]\nsize = 50", "need a map of elevation"),
        (CLIMATE + '[grid]\ncrs = "EPSG:0"\nresolution = 1', "not a CRS"),
        (CLIMATE + "[oops", "not valid TOML"),
        (PET + "precipitation = 900", "give its units"),
        (PET + 'precipitation = "800 mm"', "the time that it covers"),
        (PET, "needs precipitation"),
        ("annual_precipitation = 900", "needs potential_evaporation"),
        ("annual_precipitation = 900\ntemperature = 12", "latitude"),
        (RAIN, "no file matches"),
    ],
)
def test_bad_recipes(tmp_path, inputs, words):
    message = refusal(tmp_path, inputs)
    assert words in message and ("recipe.toml" in message or "rain.nc" in message)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda r: r.drop_attrs(), 'units = "mm/day"'),
        (lambda r: r.assign_attrs(units="K"), "'K' do not fit"),
        (lambda r: (0 * r + 0.001).assign_attrs(units="mm/day"), "not plausible"),
        (lambda r: r.assign_attrs(units="kg m-2 s-1"), "not plausible"),
        (lambda r: (r / 86400).assign_attrs(units="mm/day"), 'units = "kg m-2 s-1"'),
        (lambda r: r[:90], "too short"),
        (lambda r: r[:1].assign_attrs(units="mm"), "of what time"),
        (lambda r: xr.concat([r, r[:5]], "time"), "repeats"),
        (lambda r: r.rename(lat="y", lon="x"), 'crs = "EPSG:4326"'),
        (lambda r: r.assign_coords(lat=r.lat * 1e5), "not degrees"),
        (lambda r: r.expand_dims(member=[1, 2]), "select = { member = 1 }"),
        (lambda r: r.rename("tas"), 'variable = "..."'),
        (lambda r: r.copy(data=r.values * np.nan), "no valid value"),
        (lambda r: r.drop_vars("time"), "no dates"),
    ],
)
def test_bad_cubes(tmp_path, change, words):
    change(daily_cube()).to_netcdf(tmp_path / "rain.nc")
    message = refusal(tmp_path, RAIN)
    assert words in message and "rain.nc" in message


def test_era5_sampled_every_six_hours_is_questioned(tmp_path):
    (pulse_train(2, 1)[::6] / 1000).rename("tp").assign_attrs(units="m").to_netcdf(
        tmp_path / "rain.nc"
    )
    assert 'units = "m/hour"' in refusal(tmp_path, RAIN)


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC", "GTiff"])
@pytest.mark.parametrize("damage", ["empty", "half", "nearly all", "web page"])
def test_damaged_files(tmp_path, kind, damage):
    path = tmp_path / ("rain.tif" if kind == "GTiff" else "rain.nc")
    if kind == "GTiff":
        write_raster(path, np.full((200, 200), 2.0), step=0.01)
    else:
        daily_cube().to_netcdf(path, format=kind)
    whole = path.read_bytes()
    cut = {"empty": b"", "half": whole[: len(whole) // 2], "nearly all": whole[:-400]}
    path.write_bytes(cut.get(damage, b"<html>404 Not Found</html>"))
    message = refusal(
        tmp_path, f'precipitation = {{ path = "{path.name}", units = "mm/day" }}\n{PET}'
    )
    assert path.name in message and "again" in message


@pytest.mark.parametrize(
    ("entry", "value", "options", "words"),
    [
        ('porosity = "a.tif"', 44.0, {}, 'units = "%"'),
        ('porosity = "a.tif"', 0.4, {"crs": None}, "no CRS"),
        ('porosity = "a.tif"', 0.4, {"crs": "EPSG:32632"}, "look like degrees"),
        ('sand = 40\nclay = "a.tif"', 310.0, {}, 'units = "g/kg"'),
        ('sand = 40\nclay = { path = "a.tif", units = "%" }', 0.31, {}, 'units = "1"'),
        ('temperature = { path = "a.tif", units = "degC" }', 285.0, {}, 'units = "K"'),
    ],
)
def test_bad_rasters(tmp_path, entry, value, options, words):
    write_raster(tmp_path / "a.tif", np.full((4, 4), value), **options)
    assert words in refusal(tmp_path, CLIMATE + entry)


def test_inputs_that_do_not_overlap(tmp_path):
    daily_cube().to_netcdf(tmp_path / "rain.nc")
    write_raster(tmp_path / "n.tif", np.full((4, 4), 0.4), west=100)
    assert "do not overlap" in refusal(tmp_path, RAIN + 'elevation = "n.tif"')
    assert "no location or basin name in common" in refusal(tmp_path, RAIN + 'porosity = "n.tif"')


@pytest.mark.parametrize(
    ("grid", "words"),
    [
        ('crs = "EPSG:3035"\nresolution = 0.01', "more than the limit"),
        ("resolution = 1000", "If you meant metres"),
    ],
)
def test_a_resolution_in_the_wrong_units(tmp_path, grid, words):
    daily_cube().to_netcdf(tmp_path / "rain.nc")
    assert words in refusal(tmp_path, f"{RAIN}[grid]\n{grid}")


def test_outlets_off_the_terrain(tmp_path):
    write_raster(tmp_path / "dem.tif", valley(), step=0.01)
    (tmp_path / "gauges.csv").write_text("basin,lon,lat\na,45.8,10.1\n")
    assert "swapped" in refusal(
        tmp_path, CLIMATE + 'elevation = "dem.tif"\n[basins]\noutlets = "gauges.csv"'
    )


def test_results_never_replace_an_input(tmp_path):
    (tmp_path / "basins.csv").write_text("basin,annual_precipitation\na,900\n")
    inputs = f'dataset = "basins.csv"\n{PET}[output]\ndirectory = "."'
    assert "results would replace it" in refusal(tmp_path, inputs)


def test_check_reports_every_problem_at_once(tmp_path):
    daily_cube().to_netcdf(tmp_path / "rain.nc")
    recipe = write_recipe(tmp_path, 'precipitation = "rain.nc"\nporosity = 44\nsand = "none.tif"')
    done = command("check", recipe)
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert done.stderr.count("Error:") == 3
    assert (
        "variable 'pr' in 'mm/day'; 1990-01-01 to" in done.stdout and "3 x 4 cells" in done.stdout
    )


def test_a_failed_run_leaves_earlier_results_untouched(tmp_path, monkeypatch):
    daily_cube().to_netcdf(tmp_path / "rain.nc")
    out = run(tmp_path, RAIN).directory

    def visible():
        return {p: p.read_bytes() for p in out.rglob("*") if p.is_file() and ".work" not in p.parts}

    def full_disk(*args):
        raise OSError(28, "No space left on device")

    before = visible()
    with pytest.raises(regional.RegionalError):
        run(tmp_path, RAIN + "porosity = 3")
    with (
        monkeypatch.context() as patch,
        pytest.raises(regional.RegionalError, match="No space left"),
    ):
        patch.setattr("regional.pipeline.stages.write_results.write_report", full_disk)
        run(tmp_path, RAIN + "porosity = 0.3")
    assert visible() == before


@pytest.mark.parametrize(("label", "value"), [("W m-2", 85), ("MJ m-2 day-1", 7.344)])
def test_evaporation_as_latent_heat_is_converted(tmp_path, label, value):
    (0 * daily_cube() + value).rename("PotEvap_tavg").assign_attrs(units=label).to_netcdf(
        tmp_path / "land.nc"
    )
    results = run(tmp_path, 'annual_precipitation = 900\npotential_evaporation = "land.nc"')
    with results.maps as maps:  # FAO-56, table 1: 1 MJ m-2 evaporates 0.408 mm
        np.testing.assert_allclose(maps["potential_evaporation"], 7.344 * 0.408, rtol=1e-3)


def test_no_unit_is_advised_because_the_numbers_would_fit_it(tmp_path):
    daily_cube().assign_attrs(units="W m-2").to_netcdf(tmp_path / "rain.nc")
    assert 'units = "' not in refusal(tmp_path, RAIN)
    advice = set()
    for scale in (1, 1e-5):
        (scale * daily_cube()).drop_attrs().to_netcdf(tmp_path / "rain.nc")
        advice.add(refusal(tmp_path, RAIN).partition("Look up")[2])
    assert len(advice) == 1 and "" not in advice
