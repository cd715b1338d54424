"""Write docs/validation.md and its figures, from the template beside this file."""

from pathlib import Path
from string import Template

from .sections import climax, constants, flows, intervals, learning, scores, whole_runs, world
from .study import Study

SECTIONS = (scores, whole_runs, intervals, learning, flows, climax, world, constants)


def write_page(docs: Path, study: Study) -> None:
    fields = {
        k: v for section in SECTIONS for k, v in section.fields(study, docs / "images").items()
    }
    template = Template(Path(__file__).with_suffix(".md").read_text("utf-8"))
    (docs / "validation.md").write_text(template.substitute(fields), "utf-8")
