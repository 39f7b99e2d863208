"""Each system's failure rate now, beside that of the others.

Old failures are discounted, as in the gamma-Poisson filter of Harvey and Fernandes (1989): in each
system's frailty, and then in a factor for each group of systems, such as a site. Attributes can go
stale, so the result is pooled linearly with that of a fit without them. Each of these choices is
weighed by how well it shared out the failures one step ahead.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import softmax

from plpkit import _core
from plpkit._data.covariates import Covariate
from plpkit._models.forecaster.likelihood import PeriodLikelihood, blocks_of
from plpkit._numerics.elementary import apply, sum_by
from plpkit._utils.typing import FloatArray, IntArray

_N_STEPS = 16
# The shares of the log over which a failure's weight falls to 1/e: in a frailty, and "lately".
_TIME_CONSTANTS, _LATELY = (np.inf, 0.5, 0.2), 0.2
# The variance and the time constant that a group's factor may have, with their prior weights.
_GROUP_OPTIONS = {(1e-4, _LATELY): 0.7, (0.1, _LATELY): 0.15, (2.0, 0.08): 0.15}
_WEIGHTS = (np.arange(40) + 0.5) / 40  # that the attributes may have in the pool
_MOST_LEVELS = 6  # a number with more values is cut at its quartiles


class SystemEffects(NamedTuple):
    """The estimates. Covariates are measured from `centre`, and the rest is by system."""

    centre: FloatArray
    coef: FloatArray
    coef_covariance: FloatArray
    variance: float  # of the frailties
    frailties: FloatArray  # the mean of each, now
    frailty_cv2: FloatArray  # the variance of each, over the square of its mean
    anchors: FloatArray  # the covariates at which an error in coef cancels with the frailty's
    adjustments: FloatArray | None = None  # factors for the groups and for stale attributes


class Record(NamedTuple):
    """Failures by system and step, and those expected of an average one with its covariates."""

    counts: FloatArray
    expected: FloatArray
    lasts: IntArray  # each system's last step
    variance: float  # of the frailties

    @classmethod
    def of(cls, likelihood: PeriodLikelihood) -> Self:
        """Join the periods into steps. In each period the expected add up to the fleet's count."""
        (system, _, period, *_, failures), at = likelihood.periods.pieces, likelihood.at
        n_systems, n_periods = len(at.totals), len(likelihood.counts)
        steps = np.arange(n_periods) * (size := min(n_periods, _N_STEPS)) // n_periods
        cells = steps.take(period)
        counts = sum_by(np.add(cells, system * size, out=cells), failures, n_systems * size)
        levels = (likelihood.counts + 1e-9) / (at.known.diagonal()[likelihood.order :] + 1e-100)
        expected = at.slopes[:, likelihood.order :] @ (np.eye(size)[steps] * levels[:, None])
        expected /= at.scales[:, None]
        lasts = steps[period[np.subtract(likelihood.pieces.offsets[1:], 1)]]
        return cls(counts.reshape(-1, size), expected, lasts, at.variance)

    def discount(self, variance: float, time: float, means: FloatArray) -> tuple[Any, ...]:
        """Follow a gamma factor of this variance and time constant, as the core does."""
        kept = math.exp(-1 / self.counts.shape[1] / time)
        return _core.discount(self.counts, self.expected, self.lasts, kept, 1 / variance, means)

    def frailties(self, by_step: bool) -> tuple[FloatArray, ...]:
        """Return each frailty's mean now, its variance and, if asked, its mean after each step.

        They are a Bayesian model average over the time constants.
        """
        means = np.ones((len(_TIME_CONSTANTS), len(self.counts), self.counts.shape[1] * by_step))
        found = map(partial(self.discount, self.variance), _TIME_CONSTANTS, means)
        log_marginals, finals = zip(*found, strict=True)
        weights, (a, b) = softmax(log_marginals), np.stack(finals, axis=1)
        now = weights @ (a / b)
        return now, weights @ (a / b**2 + (a / b - now) ** 2), np.tensordot(weights, means, 1)

    def shares(self, factors: FloatArray) -> FloatArray:
        """Return each row's share of each step, given the factors after the one before."""
        expected = self.expected * np.insert(factors[:, :-1], 0, 1.0, axis=1) + 1e-200
        return expected / expected.sum(axis=0)

    @property
    def recency(self) -> FloatArray:
        """The weight of each step in what happened lately."""
        return np.exp(np.arange(size := self.counts.shape[1]) / size / _LATELY - 1 / _LATELY)

    def matched(self, factors: FloatArray, others: FloatArray) -> FloatArray:
        """Scale the factors, so that the fleet's recent total stays as it is under the others."""
        recent = self.expected @ self.recency + 1e-100
        return factors * (recent @ others) / (recent @ factors)


def fit_systems(
    likelihood: PeriodLikelihood,
    plain: PeriodLikelihood,
    coding: Sequence[Covariate],
    groups: Iterable[IntArray],
) -> SystemEffects:
    """Estimate the effects, given the fit without attributes too, and any other groups."""
    at, covariance, spreads = likelihood.at, likelihood.covariance, likelihood.prior.spreads
    levers = at.slopes[:, 2 : likelihood.order] * np.where(np.isinf(spreads), 0, spreads)
    effects = SystemEffects(
        likelihood.centre,
        at.point[2 : likelihood.order] / spreads,
        covariance / spreads / spreads[:, None],
        at.variance,
        at.frailties,
        0 * at.frailties,
        levers * (at.variance / (1 + at.variance * at.totals) / at.scales)[:, None],
    )
    if at.variance == 0:
        return effects
    record, groups = Record.of(likelihood), [*groups, *_groups_in(likelihood, coding)]
    means, variances, by_step = record.frailties(by_step=bool(groups))
    # The state was fitted with no discounting.
    frailties = record.matched(means, at.frailties)
    effects = effects._replace(frailties=frailties, frailty_cv2=variances / means**2)
    if not groups:
        return effects
    pooled = _pool(record, by_step, Record.of(plain), groups)
    return effects._replace(adjustments=record.matched(pooled, frailties) / frailties)


def _pool(record: Record, own: FloatArray, plain: Record, groups: list[IntArray]) -> FloatArray:
    """Return each system's factor now, given its frailty by step, and the `plain` record."""
    own, dispersion = _follow_groups(record, own, groups)
    other, failed = _follow_groups(plain, plain.frailties(True)[2], groups)[0], record.counts > 0
    shares = np.array([record.shares(own)[failed], plain.shares(other)[failed]])
    weights = (record.counts * record.recency)[failed]
    scores = [apply("log", np.array([x, 1 - x]) @ shares) @ weights for x in _WEIGHTS]
    # Where groups swing, the past tells less: both of how they stand, and of how long that lasts.
    weight = softmax(np.array(scores) / dispersion**2) @ _WEIGHTS
    now = np.arange(len(own)), record.lasts
    other = other[now] * (plain.expected[now] + 1e-200) / (record.expected[now] + 1e-200)
    return weight * own[now] + (1 - weight) * record.matched(other, own[now])


def _follow_groups(
    record: Record, own: FloatArray, groups: list[IntArray]
) -> tuple[FloatArray, float]:
    """Multiply factors by those of the groups. Return their greatest Pearson dispersion too."""
    totals, recency, dispersion = record.counts.sum(axis=0), record.recency, 1.0
    for codes in groups:
        seen, expected = (_sum_rows(codes, x) for x in (record.counts, record.shares(own) * totals))
        # Only a move is followed, and not how a group has always stood.
        expected *= ((seen.sum(axis=1) + 1) / (expected.sum(axis=1) + 1))[:, None]
        expected *= totals / (expected.sum(axis=0) + 1e-300)
        group = Record(seen, expected, np.full(len(seen), len(totals) - 1), 0.0)
        options, scores = np.empty((len(_GROUP_OPTIONS), *seen.shape)), []
        for (option, prior), means in zip(_GROUP_OPTIONS.items(), options, strict=True):
            group.discount(*option, means)
            scores.append(math.log(prior) + np.vdot(seen * recency, np.log(group.shares(means))))
        factors = np.tensordot(softmax(scores), options, 1)
        own, shares = own * factors[codes], group.shares(factors)
        errors, variances = (seen - shares * totals) ** 2, shares * (1 - shares) * totals
        dispersion = max(dispersion, errors.sum(0) @ recency / (variances.sum(0) @ recency + 1e-9))
    return own, dispersion


def _groups_in(likelihood: PeriodLikelihood, coding: Sequence[Covariate]) -> Iterator[IntArray]:
    """Yield a code for each system by each attribute, as it last was."""
    runs = likelihood.periods.runs
    values = runs.covariates[np.diff(runs.system, append=-1) != 0]
    for covariate, block in zip(coding, blocks_of(coding), strict=True):
        column = values[:, block] @ (1 + np.arange(block.stop - block.start))
        levels, codes = np.unique(column, return_inverse=True)
        if len(levels) > _MOST_LEVELS and not covariate.categories:
            codes = np.searchsorted(np.quantile(column, [0.25, 0.5, 0.75], method="lower"), column)
        if len(levels) > 1 and not covariate.is_size:
            yield codes


def _sum_rows(codes: IntArray, values: FloatArray) -> FloatArray:
    return np.column_stack([sum_by(codes, column) for column in values.T])
