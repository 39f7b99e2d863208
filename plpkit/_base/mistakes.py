"""Signs that data are not what a model takes them for, such as counts in place of gaps."""

import re
import sys
import traceback
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from plpkit._data import FailureData
from plpkit._data.covariates import Covariate
from plpkit._data.events import EVENT_FLAG
from plpkit._data.raw import AGE
from plpkit._data.spells import Spells, spells_of
from plpkit._data.tally import Tally
from plpkit._utils.checks import warn
from plpkit._utils.text import listed
from plpkit._utils.typing import FloatArray

_FEW, _MANY = 1000, 200_000  # rows that are looked at: in order, and in any order
_BUILD = "FailureData.from_frame builds X and y from a log."
_COUNTS = re.compile(r"\b(n_)?(counts?|failures|breaks|events)\b", re.IGNORECASE)


class UnboundedError(ValueError):
    """The likelihood has no maximum in the covariates' coefficients."""


def name_spared(covariates: Sequence[Covariate], spells: Spells) -> str:
    """Return a sentence on the categories that have no failure; empty if there are none."""
    spared, first, has_failed = [], 1, spells.counts * spells.weights > 0
    for covariate in covariates:
        coded = spells.X[:, first : (first := first + len(covariate.coded_names))]
        is_in = np.column_stack([~coded.any(axis=1), coded == 1])
        if covariate.categories or is_in.any(axis=1).all():
            is_spared = is_in.any(axis=0) & ~is_in[has_failed].any(axis=0)
            values = compress(covariate.categories or (0, 1), np.ravel(is_spared))
            spared += [f"{covariate.name} is {value!r}" for value in values]
    return f" There is no failure where {listed(spared)}." if spared else ""


def check_not_ranked_by_coef() -> None:
    """Refuse an RFE that would take `coef_` for the columns of X, and so drop the wrong one."""
    # Only the caller shows this: the estimator is given the same array either way.
    for frame, _ in traceback.walk_stack(sys._getframe()):
        is_rfe = frame.f_globals.get("__name__") == "sklearn.feature_selection._rfe"
        if is_rfe and getattr(frame.f_locals.get("self"), "importance_getter", None) == "auto":
            raise ValueError(
                "RFE would rank the columns by coef_, which has no entry for the age. Give it "
                "importance_getter='feature_importances_'."
            )


def check_pairing(X: Any, y: Any) -> None:
    """Warn of tables whose indexes show that one was sorted without the other."""
    if not (isinstance(X, pd.DataFrame) and isinstance(y, pd.DataFrame | pd.Series)):
        return
    if not X.index.equals(y.index) and len(X) == len(y) and X.index.isin(y.index).all():
        warn(
            "X and y have one index in two orders, and rows are paired by position. If they belong "
            "together by index, pass y.loc[X.index]; if not, reset one index."
        )


def find_age(names: Sequence[str], numbers: dict[int, FloatArray], spells: Spells) -> int:
    """Return the position of the age: the first column, unless the spells chain in another."""
    if len(names) == 1:
        return 0
    links = {position: _n_links(ages, spells) for position, ages in numbers.items()}
    best = max(links, key=links.__getitem__, default=0)
    if links.get(best, 0) > max(4, 10 * links.get(0, 0), min(spells.counts.sum(), _MANY) / 4):
        return best
    named = [i for i in numbers if names[i].rpartition("__")[2].casefold() == AGE]
    if named and 0 not in numbers:
        return named[0]
    if named and named[0] and not links[0]:
        warn(
            f"The first column of X, {names[0]!r}, is taken as the age at which each spell starts, "
            f"and {names[named[0]]!r} as a covariate. If that is wrong, put the age first."
        )
    return 0


def check_ages_start(spells: Spells) -> None:
    """Refuse an X that holds the age at the end of each spell."""
    if not spells.X[0, 0] > 0:
        return
    spells = spells.take(slice(_FEW))
    age, gap = spells.start, spells.gap
    if not (0 < age.min() <= age.max() < np.inf and 0 <= gap.min() <= gap.max() < np.inf):
        return
    slack = 4 * spells.tolerance * age
    follows = np.abs(age[:-1] + gap[:-1] - age[1:]) <= slack[1:]
    ends = np.abs(age - gap) <= slack
    ends[1:] |= np.abs(age[1:] - gap[1:] - age[:-1]) <= slack[1:]
    ends &= (spells.counts > 0) & ~spells.is_grouped
    if ends.sum() > max(len(age) / 2, int(follows.sum()) + 1):
        raise ValueError(
            "X[:, 0] seems to hold the failure times, each of which includes its own gap. It must "
            "be the age at which each spell starts: use X[:, 0] - y, or pass the failure times "
            "alone, as fit(times)."
        )


def check_gaps(spells: Spells, y: Any) -> None:
    """Refuse stop ages as `y`, and warn of counts, and of ages that do not go with the gaps."""
    if follow_on(ages := spells.start, spells) or not np.isfinite(ages + spells.gap).all():
        return
    gap, is_later = spells.gap, ages > 0
    if (gap >= ages).all() and is_later.sum() > 2:
        as_stops = _n_shared(ages[is_later], gap)
        if as_stops > max(is_later.sum() / 2, 2 + _n_shared(ages[is_later], ages + gap)):
            raise ValueError(
                "y seems to hold the age at which each spell stops, since that is where the next "
                f"one starts. It must be the gap: pass y less the age in X. {_BUILD}"
            )
    if spells.system is not None:
        order = np.lexsort((ages, spells.system))
        is_next = np.diff(spells.system[order]) == 0
        n_overlaps = np.sum(is_next & (ages[order[1:]] < 0.999 * (ages + gap)[order[:-1]]))
        if n_overlaps > max(10, is_next.sum() / 2, 10 * _n_shared(ages, (ages + gap)[gap > 0])):
            warn(
                "The spells of each system overlap, so the first column of X does not seem to be "
                "the age. Put that first, unscaled, and in the unit of the gaps."
            )
    if spells.failures is not None or len(gap) < 10 or (gap % 1).any():
        return
    steps = np.diff(np.unique(ages))
    # Gaps fill most of the way to the next row's age, even where outages part them.
    is_short = gap.mean() < min(ages.mean() / 50, np.median(np.abs(np.diff(ages))) / 4)
    is_small = is_short or (len(steps) > 1 and gap.max() < steps.min())
    # A gap of 0 is a tie, which follows on from another spell.
    is_odd = is_small or (gap == 0).mean() > 0.05
    if (is_odd or _COUNTS.search(str(getattr(y, "name", "")))) and not _n_links(ages, spells):
        warn(
            "y looks like counts of failures, and is taken as the times between them. For counts "
            "within a horizon use CountRegressor; for intervals, FailureData.from_counts."
        )


def check_no_leak(names: Sequence[str], numbers: dict[int, FloatArray], spells: Spells) -> None:
    """Warn of a covariate that tells how its spell ends."""
    is_plain, spells = spells.failures is None, spells.take(slice(_FEW))
    for position, values in numbers.items():
        name, values = names[position], values[:_FEW]
        if len(values) < 10 or (values == values[0]).all():
            continue
        stops = spells.start + spells.gap
        if any((np.abs(values - x) <= 1e-6 * x).all() for x in (stops, spells.gap)):
            warn(
                f"The covariate {name!r} is each spell's gap or its stop age, and so holds y. Drop "
                "it: a covariate must be known when the spell starts."
            )
        is_flag = EVENT_FLAG.search(name) if is_plain else (values == spells.counts).all()
        if is_flag and np.isin(values, (0, 1)).all():
            warn(
                f"The covariate {name!r} seems to tell failures from spells that were cut off. "
                f"That belongs in y, and not in X: {_BUILD}"
            )


def warn_if_rescaled(fitted: Tally, spells: Spells, names: tuple[str, ...]) -> None:
    """Warn of covariates that are on another scale than those fitted, as far as that shows."""
    known = fitted.covariates()
    least, greatest, values = known.min(axis=0), known.max(axis=0), spells.X[:, 1:]
    reach = 2 * (greatest - least)
    is_odd = ((values < least - reach) | (values > greatest + reach)).mean(axis=0) > 0.25
    if spells.counts.sum() == fitted.n_failures:
        tally = spells.tally()
        if tally.is_of_same_log(fitted):
            is_odd |= np.abs(tally.centre - fitted.centre) > 1e-5 * reach
            is_odd |= np.abs(2 * np.ptp(tally.covariates(), axis=0) - reach) > 1e-5 * reach
    if (is_odd := is_odd & (reach > 0)).any():
        odd = is_odd.argmax()
        warn(
            f"The covariate {names[odd]!r} ran from {least[odd]:.4g} to {greatest[odd]:.4g} in the "
            f"fit, and has other values here, from {values[:, odd].min():.4g} to "
            f"{values[:, odd].max():.4g}. If a pipeline transformed it, pass the whole pipeline."
        )


def check_not_restated(fitted: Tally, data: FailureData) -> None:
    """Refuse the very log that was fitted, if its ages are now in another unit."""
    is_alike = 5 <= data.n_failures == fitted.n_failures and fitted.log_sum != 0
    if not (is_alike and abs(data.end / fitted.scale - 1) > 1e-3):
        return
    # A log that ends within an outage goes on beyond its last spell.
    tally = spells_of(data).tally()
    if tally.scale != fitted.scale and np.isclose(tally.log_sum, fitted.log_sum, 1e-6):
        raise ValueError(
            f"This is the log that was fitted, in another unit: it ends at age {data.end:g}, and "
            f"ended at {fitted.scale:g}. Give both in one unit."
        )


def follow_on(ages: FloatArray, spells: Spells) -> bool:
    """Tell, at a glance, whether most spells that end in a failure are followed by another."""
    if (
        len(ages) > 2
        and (age := ages.item(1)) % 1
        and age + spells.gap.item(1) == ages.item(2) > age
    ):
        return True  # which no fractions do by chance
    few = spells.take(slice(_FEW))
    is_gap, starts = (few.gap > 0) & (few.counts > 0), ages[:_FEW]
    with np.errstate(invalid="ignore", over="ignore"):
        stops = starts + few.gap
        is_next = np.abs(starts[1:] - stops[:-1]) <= 1e-6 * stops[:-1]
        if 2 * np.count_nonzero(is_next & is_gap[:-1]) > np.count_nonzero(few.counts):
            return True
        # The rows may be in any order.
        sums = np.array([stops, starts + few.gap[::-1]], np.float32)[:, is_gap]
        single = ages.astype(np.float32)
    found, by_chance = np.isin(sums, single[pd.Index(single).isin(sums.ravel())]).sum(axis=1)
    return bool(found > max(is_gap.sum() / 2, 4 * by_chance, 4))


def _n_links(ages: FloatArray, spells: Spells) -> int:
    """Return how many spells stop where another starts, beyond what chance could explain."""
    ages, gap = ages[:_MANY], spells.gap[:_MANY]
    with np.errstate(invalid="ignore"):
        found, by_chance = (_n_shared(ages, (ages + x)[x > 0]) for x in (gap, gap[::-1]))
    return max(found - by_chance - int(3 * by_chance**0.5), 0)


def _n_shared(one: FloatArray, other: FloatArray) -> int:
    """Return how many values pair off, to single precision."""
    with np.errstate(over="ignore"):
        a, b = (np.unique_counts(x.astype(np.float32)) for x in (one, other))
    _, in_a, in_b = np.intersect1d(a.values, b.values, assume_unique=True, return_indices=True)
    return int(np.minimum(a.counts[in_a], b.counts[in_b]).sum())
