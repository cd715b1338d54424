"""Tables, and the marked blocks of a page that a command rewrites."""

from collections.abc import Iterable


def table(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    lines = [list(header), *(list(map(str, row)) for row in rows)]
    lines.insert(1, ["---"] * len(lines[0]))
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def with_block(page: str, name: str, text: str) -> str:
    """The page with `text` between `<!-- name -->` and `<!-- end name -->`, which it must have."""
    before, rest = _split(page, f"<!-- {name} -->\n")
    _, after = _split(rest, f"<!-- end {name} -->")
    return f"{before}<!-- {name} -->\n{text}\n<!-- end {name} -->{after}"


def _split(page: str, marker: str) -> list[str]:
    if page.count(marker) != 1:
        raise ValueError(f"The page needs {marker.strip()} exactly once")
    return page.split(marker)
