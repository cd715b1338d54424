"""Read the units of river flow: a discharge, a volume in each step, or a depth over the basin."""

import re
from functools import cache
from typing import Literal, NamedTuple

from . import units

_SPELLINGS = (
    (r"³|\^3|\*\*3", "3"),
    (r"²|\^2|\*\*2", "2"),
    (r"⁻¹|\^-1|\*\*-1", "-1"),
    (r"[·⋅]", " "),
    (r"[ _]per[ _]|\s*/\s*", "/"),
    (r"^(x ?)?10(\^|\*\*)(\d+) ?", r"1e\3 "),
    (r"^(x ?)?(1,?000|thousands?( of)?) ?(?=[a-z])", "1e3 "),
    (r"^millions?( of)? ", "1e6 "),
    (r"cubic[ _]met(er|re)s?|\bcum\b|\bcu\.? ?m\b", "m3"),
    (r"cubic[ _]f(ee|oo)t", "ft3"),
    (r"\b(m3|ft3|l)[_p.]?s(ec)?(-1)?$", r"\1/s"),
    (r"\b(mm|m3|ml)_?(d|day)(-1)?$", r"\1/day"),
    (r"\b(cumecs?|cms)\b", "m3/s"),
    (r"\bkcfs\b", "1e3 ft3/s"),
    (r"\b(cfs|cusecs?)\b", "ft3/s"),
    (r"(?-i:\bMm3\b)|\b(mcm|hm3)\b", "1e6 m3"),
    (r"^mld$", "ML/day"),
    (r"\btmc\b", "1e9 ft3"),
    (r"\b(ml|megalit(er|re)s?)\b", "1e3 m3"),
    (r"\b(gl|gigalit(er|re)s?)\b", "1e6 m3"),
    (r"\b(ac(re)?[- .]?f(ee|oo)?t|af)\b", "43560 ft3"),
    (r"\b(l|lts?|lit(er|re)s?)\b", "liter"),
    (r"/(s|se[cgk]\.?|seconds?)(?=$|/)", "/s"),
    (r"/(d|j|dia|día|jour|tag)$", "/day"),
    (r"/(a|y|yr|an|año|ano)$", "/year"),
    (r"/(h|hr)$", "/hour"),
)
_PER_MONTH = re.compile(r"(/(months?|mon|mo|mes|mês|mois)| mon(th)?-1)$", re.I)


class FlowUnit(NamedTuple):
    scale: float
    """This factor converts to m³/s, or a depth to mm a day. It assumes a step of one day."""
    is_depth: bool
    per: Literal["step", "month"] | None
    """This is the period that an amount covers. It is None for a rate."""


@cache
def flow_unit(label: str) -> FlowUnit | None:
    """Give the meaning of a label, or None if it is no unit of flow."""
    text = label.strip()
    for pattern, spelling in _SPELLINGS:
        text = re.sub(pattern, spelling, text, flags=re.I)
    amount, monthly = _PER_MONTH.subn("", text)
    if not re.search(r"m3|ft3|liter|gal|^(mm|cm|in(ch(es)?)?)\b", amount, re.I):
        return None  # "m" and "ft" are water levels, and "m/s" is a speed
    for is_depth, target in ((False, "m3 s-1"), (True, "mm day-1")):
        if not monthly and (scale := units.factor(text, target)):
            return FlowUnit(scale, is_depth, None)
        if scale := units.factor(f"({amount})/day", target):
            return FlowUnit(scale, is_depth, "month" if monthly else "step")
    return None
