"""Twelve years of daily flow, with floods at New Year."""

import numpy as np
import pandas as pd

CFS = 0.3048**3
DAYS = pd.date_range("1990-07-01", "2002-06-30")
SEASON = 1 + 9 * np.exp(
    4 * (np.cos(2 * np.pi * DAYS.day_of_year.to_numpy() / 365.25) - 1)
)  # New Year
FLOW = pd.Series(
    SEASON * np.random.default_rng(0).lognormal(0, 0.3, len(DAYS)), DAYS, name="flow"
).round(3)
MAXIMA = FLOW.groupby(DAYS.year + (DAYS.month >= 7)).max().to_numpy()
