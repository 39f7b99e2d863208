"""Whether the gaps vary as much as those of a Poisson process, no more and no less."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtr

from plpkit._data import FailureData, as_failure_data
from plpkit._data.facts import common_unit, table_of, windows_of
from plpkit._numerics.elementary import apply
from plpkit._utils.parallel import chunks
from plpkit._utils.typing import BoolArray, FloatArray
from plpkit.stats._families import PowerLawDistribution
from plpkit.stats._results import GapResult
from plpkit.stats._sample import N_DRAWS, Sample, close_outages, sample_by_window, upper_tail

_CELLS, _CACHED = 2**21, 2**15


def gap_test(data: FailureData | ArrayLike) -> GapResult:
    """Test whether the gaps, rescaled for the trend, are too regular or too clustered.

    Regular gaps point to repairs that renew the system: see `PLPImperfectRepair`. Clustered ones
    point to quick repeats, or to a level that wanders: see `PLPForecaster`.

    The statistic is Moran's, the log of the mean gap less the mean of the log gaps; for exponential
    gaps it tends to 0.577. The p-value is two-sided, and is simulated with a fixed seed. Each draw
    is rounded as the times were, and fitted anew. Systems share β but may differ in scale.

    Parameters
    ----------
    data : FailureData or array-like of shape (n,)
        Exact failure times. Delayed entry, pauses and covariates fixed for each system are allowed.

    Returns
    -------
    result
        With `statistic`, `pvalue` and `direction`, "regular" or "clustered".

    Examples
    --------
    >>> result = gap_test([11, 19, 31, 40, 52, 60, 71, 83, 92, 104])
    >>> result.direction, result.pvalue
    ('regular', 0.001)
    """
    data = as_failure_data(data)
    if (closed := close_outages(data)) is not data:
        _check_fine(data)
    gaps = _MoranStatistic(closed)
    statistic, size = gaps.statistics(gaps.sample.time[None]).item(), len(gaps.sample.time)
    rng, n_draws = np.random.default_rng(0), int(np.clip(_CELLS // size, 10, N_DRAWS))
    pieces = chunks(n_draws, max(1, _CELLS // size))
    null = np.concatenate([gaps.statistics(x) for i, j in pieces for x in gaps.draw(j - i, rng)])
    if n_draws >= 500:
        tail = min(upper_tail(null, statistic), upper_tail(-null, -statistic))
    else:  # with so many gaps the statistic is normal, and a few draws place it
        spread = null.std(ddof=1) * math.sqrt(1 + 1 / n_draws)
        tail = float(stdtr(n_draws - 1, -abs(statistic - null.mean()) / spread))
    direction = "clustered" if statistic > np.median(null) else "regular"
    return GapResult(statistic, min(2 * tail, 1.0), direction)


def _check_fine(data: FailureData) -> None:
    """Refuse outages between coarse times: once they are closed, the rounding cannot be seen."""
    table = table_of(data)
    failed = table.failures > 0
    gaps = np.diff(table.stop[failed])[np.diff(table.system[failed]) == 0]
    if (gaps > 0).any() and common_unit(gaps[gaps > 0]) * len(gaps) ** 0.5 > gaps.mean() / 5:
        raise ValueError(
            "The times are rounded, and with outages that would pass for regular gaps. Read the "
            "log without its downtime to test them."
        )


class _MoranStatistic:
    """The failures of each window, taking their number as given. Times have a row per data set."""

    def __init__(self, data: FailureData) -> None:
        self.sample = sample = sample_by_window(data, minimum=3)
        self._family = PowerLawDistribution(sample)
        self._opens = np.append(True, (np.diff(sample.system) != 0) | (np.diff(sample.start) != 0))
        self._lasts = np.flatnonzero(np.roll(self._opens, -1))
        self._counts = counts = np.diff(self._lasts, prepend=-1)
        self._marks = np.repeat(sample.time[self._opens], counts)
        self._stretch = np.append(np.repeat(counts, counts), counts) + 1.0
        # The gaps that are whole: after delayed entry the first is not, nor is a cut-off last one.
        windows = windows_of(data)
        is_closed = windows.ends_in_failure[windows.failures > windows.ends_in_failure]
        is_whole = np.append(~self._opens | (sample.start == 0), is_closed)
        if is_whole.sum() < 3:
            raise ValueError("Too few whole gaps: this test needs 3. Observe for longer.")
        self._weights = is_whole / is_whole.sum()
        self._unit, self._least = _resolution(sample, self._opens)
        self._earliest = sample.start + self._unit / 2 * (sample.start == 0)
        self._shape = self._fit(sample.time[None])

    def draw(self, size: int, rng: np.random.Generator) -> Iterator[FloatArray]:
        """Yield sorted times from the fitted power law, rounded as the data were."""
        gaps = rng.standard_exponential((size, len(self.sample.time)))
        rests = rng.standard_exponential((size, len(self._lasts)))
        for begin, end in chunks(size, math.ceil(_CACHED / gaps.shape[1])):
            yield self._times(gaps[begin:end].cumsum(axis=1), rests[begin:end])

    def _times(self, totals: FloatArray, rests: FloatArray) -> FloatArray:
        sample, counts = self.sample, self._counts
        inside = np.diff(totals[:, self._lasts], prepend=0)
        totals -= np.repeat(np.pad(totals[:, self._lasts[:-1]], ((0, 0), (1, 0))), counts, axis=1)
        totals /= np.repeat(inside + rests, counts, axis=1)
        times = self._family.ppf(np.minimum(totals, 1.0, out=totals), self._shape)
        if self._unit:
            times = self._marks + self._unit * np.rint((times - self._marks) / self._unit)
        return np.clip(times, self._earliest, sample.end, out=times)

    def statistics(self, times: FloatArray) -> FloatArray:
        """Return Moran's statistic for each row."""
        sample, shape, lasts = self.sample, self._fit(times), self._lasts
        shares = self._family.cdf(times, shape)
        gaps = np.hstack([shares, 1 - shares[:, lasts]])
        gaps[:, 1 : shares.shape[1]] -= shares[:, :-1] * ~self._opens[1:]
        if self._least:  # a tie stands for a gap that was too short to record
            near = np.maximum(times - self._least, (sample.start + times) / 2)
            least = shares - self._family.cdf(near, shape)
            gaps = np.maximum(gaps, np.hstack([least, least[:, lasts]]))
        gaps = np.maximum(gaps, 1e-15, out=gaps) * self._stretch
        return np.log(gaps @ self._weights) - apply("log", gaps) @ self._weights

    def _fit(self, times: FloatArray) -> FloatArray:
        if self.sample.start.any():
            return self._family.fit(times)
        totals = apply("log", self.sample.end / times).sum(axis=1, keepdims=True)
        return np.arcsinh(times.shape[1] / np.maximum(totals, 1e-9))


def _resolution(sample: Sample, opens: BoolArray) -> tuple[float, float]:
    """Return the unit that the times were rounded to, or 0; and the length given to a tie."""
    gaps, tiny = np.diff(sample.time)[~opens[1:]], 1e-12 * sample.time.max()
    is_tied = (gaps <= tiny).any()
    if len(gaps) < 10:  # too few to tell by, so all the systems' times are used
        gaps = np.append(gaps, np.diff(np.sort(sample.time)))
    gaps = gaps[gaps > tiny]
    if len(gaps) == 0:
        raise ValueError(
            "The failures are all tied, so there are no gaps. Record times more finely."
        )
    if unit := common_unit(gaps):
        return unit, unit / 3
    return 0.0, float(gaps.min()) / 3 * is_tied
