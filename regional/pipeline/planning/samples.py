"""Sample an input.

A small window of open data may hold values that would be refused in a user's own file.
"""

import numpy as np

from ...errors import RegionalError
from ...fields.derived.land import TEXTURE
from ...io.read.inspection import DRY, Sample, inspect
from ...io.read.sampling import choose_sample
from ...io.read.sources import Source, is_gap
from ...io.web.catalogue import producer_of
from ...vocabulary import units


def is_open_soil(source: Source) -> bool:
    row = producer_of(source.spec.patterns[0])
    return source.name in TEXTURE and row is not None and row.optional


def sample_of(source: Source) -> Sample:
    """Sample and check an input, with looser checks for open data whose units are known.

    A region may have no soil values or almost no rain. Neither casts doubt on those units.
    """
    row = producer_of(source.spec.patterns[0])
    if row is None or source.units is None or source.units not in row.units.values():
        return inspect(source)
    steps, window, whole = choose_sample(source, len(source.steps))
    if is_open_soil(source):
        stored = source.stored(steps, *window)
        if (is_gap(stored) | (stored == 0)).all():
            source.conversion = units.conversion(source.units, source.name)
            return Sample(np.nan, np.nan, np.nan, 1.0, 0, whole)
    try:
        return inspect(source)
    except RegionalError:
        if source.name != "precipitation" or source.kind != "month":
            raise
        rates = source.converted(*window)
        known = rates[np.isfinite(rates)]
        if not (known.size and known.min() >= 0 and known.mean() < DRY):
            raise
        low, mean, high = (float(each(known)) for each in (np.min, np.mean, np.max))
        return Sample(low, mean, high, 1 - known.size / rates.size, 0, whole)
