"""Warn of a key that looks like a misspelt variable, and would otherwise be ignored."""

import difflib
import re
import sys
import warnings
from functools import cache
from pathlib import Path

import xarray as xr

from ..vocabulary.variables import INPUTS, describe, names_of

# This is the least similarity that counts as a misspelling. "land" and "sand" score 0.75, while
# "temprature" and "temperature" score 0.95.
LIKENESS = 0.85
_MEANT = {alias: name for name in reversed(INPUTS) for alias in names_of(name)} | {"soil": "soil"}
_READ_AS_THEY_ARE = ("soil", "status", "lat")
_PACKAGE = str(Path(__file__).parents[1])


@cache
def likely_name(key: str) -> str | None:
    """Give the input that `key` probably means, or None if `key` is valid or resembles none."""
    try:
        describe(key)
        return None
    except KeyError:
        word = re.sub(r"[\s-]+", "_", key.strip().lower())
    if key in _READ_AS_THEY_ARE or word in _MEANT:
        return None if key in _READ_AS_THEY_ARE else _MEANT[word]
    shuffled = [name for name in INPUTS if name[0] == word[:1] and sorted(name) == sorted(word)]
    spelt = [name for name in _MEANT if len(name) > 8 or name in INPUTS]
    close = shuffled or difflib.get_close_matches(word, spelt, 1, LIKENESS)
    return _MEANT[close[0]] if close else None


def warn_of_near_misses(dataset: xr.Dataset) -> None:
    for key in map(str, dataset.data_vars):
        name = likely_name(key)
        if name and name not in dataset.variables:
            message = f"'{key}' is not a known variable, so it is ignored. Did you mean '{name}'?"
            warnings.warn(message, stacklevel=_callers_level())


def _callers_level() -> int:
    """Give the stack level of the user's own code, so that a warning names the user's line."""
    level, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    return level
