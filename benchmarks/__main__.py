"""Run the named parts, or all, and put their figures into docs/performance.md."""

import sys
from pathlib import Path

from manual.markdown import with_block

from . import continent, crossings, gauges, kernels, released, report, runs, storms, terrain

PAGE = Path(__file__).parents[1] / "docs/performance.md"
PARTS = {
    "kernels": kernels.measure,
    "released": released.measure,
    "storms": storms.measure,
    "terrain": terrain.measure,
    "runs": runs.measure,
    "continent": continent.measure,
    "gauges": gauges.measure,
    "crossings": crossings.measure,
    "report": report.measure,
    "demo": runs.measure_demo,
    "billion": terrain.measure_billion,
}
ONLY_BY_NAME = ["billion"]  # This needs 50 GB of disk.


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"Unknown part {unknown}; choose from {', '.join(PARTS)}")
    for name in sys.argv[1:] or [part for part in PARTS if part not in ONLY_BY_NAME]:
        figures = PARTS[name]()
        print(f"\n## {name}\n\n{figures}", flush=True)
        PAGE.write_text(with_block(PAGE.read_text("utf-8"), name, figures), "utf-8")
