"""Write docs/reference.md from the docstrings of the public names."""

import inspect
from pathlib import Path
from typing import Any

import regional

PAGE = Path(__file__).parents[1] / "docs/reference.md"
PARTS = ("Needs", "Returns", "Source")
HEAD = """# Reference

Every public function, from its docstring; `make reference` rewrites this page. `ds` is a dict, a
DataFrame or an xarray Dataset of [variables](variables.md). "Rain" is `precipitation` or
`annual_precipitation`, and "evaporation" is `potential_evaporation` or the weather that
[gives it](inputs.md#potential-evaporation). Each Dataset that is returned has a `status` of
[flags](outputs.md#flags). [The papers](papers.md) spells out the sources' short names, and
[Examples](examples.md) shows each function at work.
"""


def public_functions() -> dict[str, Any]:
    named = {name: getattr(regional, name) for name in regional.__all__}
    named |= {f"plot.{name}": getattr(regional.plot, name) for name in regional.plot.__all__}
    return {name: each for name, each in named.items() if inspect.isfunction(each)}


def entry(name: str, function: Any) -> str:
    signature = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    call = signature.replace(parameters=bare, return_annotation=signature.empty)
    text = inspect.getdoc(function) or ""
    for part in PARTS:
        text = text.replace(f"\n{part}:", f"\n**{part}**")
    return f"## `{name}`\n\n```text\nregional.{name}{call}\n```\n\n{text}\n"


def page() -> str:
    return "\n".join([HEAD, *(entry(*each) for each in public_functions().items())])


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
