"""The numbers in a CSV file are short, and a user's own numbers are unchanged."""

import numpy as np
import pandas as pd

from regional.io.write.tables import write_csv


def test_results_have_eight_figures_and_own_attributes_are_as_given(tmp_path):
    values = [0.1, 2 / 3, 5.0, 1234567891.0, 1.5e-7, np.nan]
    write_csv(tmp_path / "basins.csv", pd.DataFrame({"area": values, "pipe_width": values}))
    assert (tmp_path / "basins.csv").read_text().splitlines() == [
        "area,pipe_width",
        "0.1,0.1",
        "0.66666667,0.6666666666666666",
        "5.0,5.0",
        "1234567900.0,1234567891.0",
        "1.5e-07,1.5e-07",
        ",",
    ]
