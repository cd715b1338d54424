"""Build the summary that `regional run` prints at its end."""

from ..io.results import Results
from ..report.flags import describe_flags
from .check import assumption_lines


def summary_lines(results: Results) -> list[str]:

    record = results.record
    lines = ["Derived or defaulted:", *assumption_lines(record["assumed"])]
    lines += [
        f"Note on {name}: {note}"
        for name, found in record["inputs"].items()
        for note in found.get("notes", [])
    ]
    lines += [
        (
            f"Note on {name}: {found['out_of_range']:,} values are outside the valid range and "
            "are treated as missing"
        )
        + " (counted in only a sample of the data)" * found["sampled"]
        for name, found in record["inputs"].items()
        if found.get("out_of_range")
    ]
    lines += [f"Warning: {warning}" for warning in record["warnings"]]
    if cells := record["cells"]:
        outside = cells.get("outside", 0)
        lines.append(
            f"Mapped {cells['solved']:,} of {cells['count'] - outside:,} cells with the "
            f"{record['methods']['balance']} water balance. The mean runoff fraction is "
            f"{cells['mean_runoff_fraction']:.2f}."
            + f" Another {outside:,} cells are sea or lie outside the region."
            * bool(outside)
        )
    if basins := record["basins"]:
        reaches = f" and {basins['reaches']:,} river reaches" if basins["reaches"] else ""
        lines.append(
            (
                f"Solved {basins['count']:,} basin{'s' * (basins['count'] != 1)}{reaches} with "
                f"the {record['methods']['balance']} water balance."
            )
            + (
                (
                    f" The floods are screening estimates from the {record['methods']['floods']} "
                    "method."
                )
                if "floods" in record["methods"]
                else " To estimate floods, give the area of each basin."
            )
        )
    if gauges := record["gauges"]:
        noun = "gauge" + "s" * (gauges["count"] != 1)
        lines.append(
            f"Used {gauges['used']:,} of {gauges['count']:,} {noun} to correct the results."
        )
        lines += [
            f"    {each['quantity']}: error {each['rmse_physics']:.3f} uncorrected. The correction "
            "cannot be tested with one gauge"
            if each["gauges"] == 1
            else f"    {each['quantity']}: RMSE {each['rmse_physics']:.3f} uncorrected, "
            f"{each['rmse_left_out']:.3f} by leave-one-out cross-validation"
            for each in gauges["scores"]
        ]
    for flag in describe_flags(record):
        counts = [
            f"{flag[kind]:,} {kind if flag[kind] > 1 else kind[:-1]}"
            for kind in ("cells", "basins")
            if flag[kind]
        ]
        if counts:
            lines.append(f"Flagged {flag['name']} in {' and '.join(counts)}: {flag['meaning']}")
    return [*lines, f"Results are in {results.directory}. Open report.html first."]
