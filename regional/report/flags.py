"""Decide how the report and the printed summary count and explain the flags of a run."""

from typing import Any

from ..vocabulary.status import MEANINGS, Status

CLIMAX = Status.unrealistic_soil | Status.no_canopy_root


def flag_counts(record: dict[str, Any], kind: str) -> dict[str, int]:
    """Count the flagged "cells" or "basins". The sea is not counted as missing input."""
    summary = record[kind] or {}
    counts = dict(summary.get("flags", {}))
    counts["missing_input"] = counts.get("missing_input", 0) - summary.get("outside", 0)
    return {name: count for name, count in counts.items() if count > 0}


def floods_ignore_climax(record: dict[str, Any]) -> bool:
    """Tell whether the run has floods, and they were computed without the climax soil."""
    methods = record["methods"]
    if methods.get("floods") in (None, "seasonal"):
        return "floods" in methods
    if methods["flood_soil"] == "auto":
        return bool({"soil", "conductivity"} & set(record["inputs"]))
    return bool(methods["flood_soil"] != "climax")


def describe_flags(record: dict[str, Any]) -> list[dict[str, Any]]:
    """Describe every flag. A flag that is `aside` casts no doubt on the floods."""
    counts = {kind: flag_counts(record, kind) for kind in ("cells", "basins")}
    aside = CLIMAX if floods_ignore_climax(record) else Status(0)
    return [
        {
            "name": name,
            "meaning": meaning + " The floods do not use this soil." * (Status[name] in aside),
            "bit": int(Status[name]),
            "aside": Status[name] in aside,
            **{kind: counts[kind].get(name, 0) for kind in counts},
        }
        for name, meaning in MEANINGS.items()
    ]
