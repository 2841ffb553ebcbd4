"""Roses from series, from histograms and from sectors, for all readers."""

import math

import numpy as np

from omwflo._0_base.arrays import Floats
from omwflo._1_case.sectors import sector_edges
from omwflo._1_case.spectrum import Spectrum
from omwflo._1_case.wind_rose import WindRose
from omwflo._4_formats.reading import Reading

_STEPS_PER_SECTOR = 10  # a series with more reports sectors, not directions
_SAMPLES = 20  # of a bin, over which its wind is spread evenly


def rose_of_series(
    directions: Floats, speeds: Floats, turbulence: Floats | None
) -> tuple[WindRose, bool]:
    """The rose, and whether its directions are sectors that are yet to be spread."""
    rose = WindRose.from_time_series(directions, speeds, turbulence)
    sectors = _vane_sectors(directions)
    if sectors is None:
        return rose, False
    # With the sectors that never occur written out, no wind is spread into them.
    apart = np.abs((sectors[:, None] - rose.directions + 180.0) % 360.0 - 180.0)
    return rose.shared_out(sectors, 1.0 * (apart == apart.min(axis=0))), True


def _vane_sectors(directions: Floats) -> Floats | None:
    """All the directions that a long series could have reported, if those are coarse."""
    seen = np.unique(np.rint(100 * directions).astype(int) % 36_000)
    step = math.gcd(36_000, *(seen - seen[0]).tolist())
    if step <= 100 or len(seen) < 4 or len(directions) <= _STEPS_PER_SECTOR * len(seen):
        return None
    return np.arange(seen[0] % step, 36_000, step) / 100.0


def rose_of_bins(
    directions: Floats, bins: Floats, probability: Floats, turbulence: Floats | None = None
) -> WindRose:
    """``bins`` is (speeds, 2): the ends of each, between which its wind is spread evenly."""
    rose = WindRose(directions, bins.mean(axis=1), probability, turbulence)
    speeds = (bins[:, :1] + np.diff(bins) * (np.arange(_SAMPLES) + 0.5) / _SAMPLES).ravel()
    weights = np.repeat(rose.probability / _SAMPLES, _SAMPLES, axis=1)
    sector, sample = np.nonzero(weights)
    shares = np.eye(len(rose.directions))
    return rose.binned_from(Spectrum(sector, speeds[sample], weights[sector, sample], shares))


def spread(rose: WindRose, count: int, reading: Reading) -> WindRose:
    """Each sector over its width, onto ``count`` directions."""
    opens, closes = sector_edges(rose.directions)
    empty = 360.0 - (closes - opens).sum()
    reading.assume(
        f"{len(opens)} wind directions, as sectors {np.median(closes - opens):.4g}° wide, spread "
        f"evenly over {count}" + (f"; no wind from the other {empty:.4g}°" if empty > 0.01 else "")
    )
    return rose.refined(count)
