"""Run the named parts, or all, and put their figures into docs/performance.md."""

import re
import sys
from pathlib import Path

from . import kernels, rivers, runs, storms

PAGE = Path(__file__).parents[1] / "docs/performance.md"
PARTS = {
    "kernels": kernels.measure,
    "storms": storms.measure,
    "rivers": rivers.measure,
    "runs": runs.measure,
    "demo": runs.measure_demo,
}

if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"Unknown part {unknown}; choose from {', '.join(PARTS)}")
for name in sys.argv[1:] or PARTS:
    figures = PARTS[name]()
    print(f"\n## {name}\n\n{figures}", flush=True)
    block = re.compile(f"(?<=<!-- {name} -->\n).*?(?=<!-- end -->)", re.S)
    PAGE.write_text(block.sub(figures + "\n", PAGE.read_text("utf-8")), "utf-8")
