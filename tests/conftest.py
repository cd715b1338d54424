import os
from pathlib import Path

import matplotlib
import pytest

matplotlib.use("Agg")


@pytest.fixture(scope="session")
def data():
    """The folder of real data, which is not part of the project."""
    if not os.environ.get("REGIONAL_DATA"):
        pytest.skip("REGIONAL_DATA is not set")
    return Path(os.environ["REGIONAL_DATA"]).resolve()
