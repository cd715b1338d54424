"""Each public docstring has the NumPy sections, matches its signature, and has working examples."""

import doctest
import inspect
import re

import pytest
from matplotlib import pyplot

import regional

PUBLIC = {name: getattr(regional, name) for name in regional.__all__ if name != "plot"}
PUBLIC |= {f"plot.{name}": getattr(regional.plot, name) for name in regional.plot.__all__}
FUNCTIONS = [name for name, member in PUBLIC.items() if inspect.isfunction(member)]
WITH_EXAMPLES = [name for name, member in PUBLIC.items() if ">>>" in inspect.getdoc(member)]


def sections_of(name):
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(PUBLIC[name]), flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_has_the_three_sections(name):
    sections = sections_of(name)
    assert ("Parameters" in sections) == bool(inspect.signature(PUBLIC[name]).parameters)
    assert sections["Returns"].strip()
    assert f"regional.{name}(" in sections["Examples"]


@pytest.mark.parametrize("name", [*FUNCTIONS, "Results"])
def test_the_documented_parameters_match_the_signature(name):
    documented = re.findall(r"^\S+", sections_of(name).get("Parameters", ""), re.M)
    assert documented == list(inspect.signature(PUBLIC[name]).parameters)


def test_estimate_states_the_units_of_rain_and_evaporation():
    text = " ".join(sections_of("estimate")["Parameters"].split())
    assert "`annual_precipitation` (mm per year" in text
    assert "`potential_evaporation` (mm per day" in text


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, 0)
    report = []
    try:
        outcome = doctest.DocTestRunner(verbose=False).run(examples, out=report.append)
    finally:
        pyplot.close("all")
    assert outcome.attempted and not outcome.failed, "".join(report)
