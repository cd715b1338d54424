"""The manual's code runs, its links hold, and it names all that users can write."""

import re
from typing import get_args

import pytest

import regional
from benchmarks.__main__ import PARTS
from examples import papers
from manual import markdown
from regional.io.spec import GaugeSpec, InputSpec, Section, VectorSpec
from regional.pipeline.recipe import Recipe, load_recipe
from regional.vocabulary.status import MEANINGS
from regional.vocabulary.variables import VARIABLES

from helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
LESSONS = [ROOT / "docs/tutorial.md", *sorted((ROOT / "docs/guides").glob("*.md"))]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def text_of(name):
    return (ROOT / name).read_text("utf-8")


@pytest.mark.parametrize("page", ["README.md", "docs/examples.md"])
def test_the_examples_run(page):
    names = {}
    for block in re.findall(r"```python\n(.*?)```", text_of(page), re.S):
        exec(block, names)
    assert names["site"]


def test_every_function_has_an_example():
    functions = [name for name in regional.__all__ if name.islower()]
    assert [
        name for name in functions if f"regional.{name}" not in text_of("docs/examples.md")
    ] == []


def test_variables_and_flags_are_listed():
    for variable in VARIABLES.values():
        assert f"| `{variable.name}` | {variable.units} |" in text_of("docs/variables.md")
    for name, meaning in MEANINGS.items():
        assert f"| {int(regional.Status[name])} | `{name}` | {meaning} |" in text_of(
            "docs/outputs.md"
        )


def test_every_recipe_key_is_listed():
    kinds = [
        k for f in Recipe.model_fields.values() for k in (f.annotation, *get_args(f.annotation))
    ]
    sections = [
        InputSpec,
        VectorSpec,
        GaugeSpec,
        *(k for k in kinds if isinstance(k, type) and issubclass(k, Section)),
    ]
    keys = {key for section in sections for key in section.model_fields}
    assert {key for key in keys if f"`{key}`" not in text_of("docs/recipe.md")} == set()


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_hold(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_papers_figures_are_redrawn(tmp_path):
    papers.main(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == set(
        re.findall(r"images/(\w+\.png)", text_of("docs/papers.md"))
    )


def test_the_reference_lists_every_public_name():
    public = {*regional.__all__, *(f"plot.{name}" for name in regional.plot.__all__)} - {"plot"}
    assert set(re.findall(r"^::: regional\.(\S+)", text_of("docs/reference.md"), re.M)) == public


def test_every_flag_has_advice():
    rows = re.findall(r"^\| `(\w+)` \| .+ \| .+ \|$", text_of("docs/guides/flags.md"), re.M)
    assert sorted(rows) == sorted(regional.Status.__members__)


@pytest.mark.parametrize("page", [page for page in LESSONS if page.stem != "flags"], ids=name_of)
def test_the_recipes_of_the_tutorial_and_guides_load(page, tmp_path):
    blocks = re.findall(r"```toml\n(.*?)```", page.read_text("utf-8"), re.S)
    assert blocks
    recipe = ""
    for block in blocks:
        recipe = recipe + block if block.startswith("# Add to the recipe above") else block
        (tmp_path / "recipe.toml").write_text(recipe, "utf-8")
        load_recipe(tmp_path / "recipe.toml")


@pytest.mark.parametrize("part", PARTS)
def test_each_benchmark_has_its_figures_once(part):
    page = text_of("docs/performance.md")
    emptied = markdown.with_block(page, part, "")
    assert len(emptied) < len(page) - 50 and emptied.count("<!--") == 2 * len(PARTS)


def test_a_block_without_its_markers_is_refused():
    with pytest.raises(ValueError, match="end storms"):
        markdown.with_block("<!-- storms -->\nold\n<!-- runs -->\n<!-- end runs -->", "storms", "")
