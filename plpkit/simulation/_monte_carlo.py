"""Simulated failure logs: one alone, or many for the bias and the error of estimators."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.integrate import quad
from tqdm import tqdm

from plpkit._base.wrappers import reads_spells, unwrap
from plpkit._batch.attempts import fit_ranges, is_compiled, name_estimators
from plpkit._data import FailureData
from plpkit._data.facts import log_of
from plpkit._data.spells import Spells
from plpkit._data.table import Events, tabulate
from plpkit._processes.power_law import PowerLaw, PowerLawProcess, sample_histories, sample_windows
from plpkit._utils.checks import check_ages, check_count, check_positive, check_seed, is_number
from plpkit._utils.parallel import chunks, run_jobs
from plpkit._utils.typing import Seed
from plpkit.priors._resolve import draw, snapshot

# Simulated failures in one job, which bounds the memory.
_CHUNK_ROWS = 2**17
_ALWAYS_SHOWN = "beta_mean", "beta_mse", "theta_mean", "theta_mse"


def simulate(
    beta: float,
    theta: float,
    *,
    n_failures: int | None = None,
    end: ArrayLike | None = None,
    n_systems: int = 1,
    random_state: Seed = None,
) -> FailureData:
    """Simulate systems that follow a Power Law Process from age 0.

    Parameters
    ----------
    beta, theta : float
        The shape and the scale.
    n_failures : int, optional
        Stop each system at this many failures. Give this or `end`.
    end : float or array-like of shape (n_systems,), optional
        Stop at this age, or at one age for each system.
    n_systems : int, default=1
        The systems are named 0, 1, and so on. A list of ends sets their number.
    random_state : int, Generator or None
        The seed.

    Returns
    -------
    FailureData

    Examples
    --------
    >>> simulate(0.7, 2.0, n_failures=20, n_systems=3, random_state=0).n_failures
    60
    """
    process, rng = PowerLawProcess(beta, theta), check_seed(random_state)
    n_systems = check_count("n_systems", n_systems)
    if (n_failures is None) == (end is None):
        raise ValueError("Say when to stop: give either n_failures or end, and not both.")
    if end is None:
        size = check_count("n_failures", n_failures)
        times = sample_histories(process, (n_systems, size), rng).ravel()
        sizes, counts = np.full(n_systems, size), np.ones(len(times), np.int64)
    else:
        ends = check_ages("end", end)
        ends = ends if ends.ndim else np.full(n_systems, ends)
        if ends.ndim != 1 or n_systems not in (1, len(ends)) or not (len(ends) and ends.all()):
            raise ValueError("end must be one age above 0, or one such age for each system.")
        no_quota = np.zeros(len(ends), np.int64)
        spells, times, offsets = sample_windows(process, np.zeros(len(ends)), ends, no_quota, rng)
        sizes, counts = np.diff(offsets), spells.counts
    labels = np.arange(len(sizes))
    events = Events(np.repeat(labels, sizes), labels, times, counts, counts == 0, None)
    return log_of(tabulate(events))


def monte_carlo(
    estimators: Mapping[Any, Any] | Iterable[Any],
    *,
    beta: Any,
    theta: float,
    n_failures: int,
    n_runs: int = 1000,
    random_state: Seed = None,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Fit each estimator to the same simulated histories, each stopped at a failure.

    Memory does not grow with `n_runs`. A long study shows a progress bar on a terminal.

    Parameters
    ----------
    estimators : dict of estimators, or a list
        They are left as they are.
    beta : float, prior or distribution
        The true shape, or where to draw it from for each run. Draws of 0 or less are redrawn.
    theta : float
        The true scale.
    n_failures : int
        Failures in each history.
    n_runs : int, default=1000
        Number of histories.
    random_state : int, Generator or None
        The seed.
    n_jobs : int, optional
        Workers, as in scikit-learn. An active joblib backend, such as Dask's, does the work.
        Results do not depend on either.

    Returns
    -------
    DataFrame
        A row an estimator: `beta_mean`, `beta_mse`, `theta_mean` and `theta_mse` over the runs that
        it could fit, `n_failed`, and the `reason` for the first failure. PLPBayes with a known θ
        adds `adjusted_theta_mean` and `adjusted_theta_mse`.

    Examples
    --------
    >>> from plpkit import PLPMLE
    >>> estimators = {"plain": PLPMLE(), "unbiased": PLPMLE(unbiased=True)}
    >>> table = monte_carlo(
    ...     estimators, beta=0.5, theta=2, n_failures=10, n_runs=50_000, random_state=0
    ... )
    >>> table["beta_mean"].round(1).to_dict()
    {'plain': 0.6, 'unbiased': 0.5}
    """
    named = name_estimators(estimators)
    beta = snapshot(beta) if hasattr(beta, "rvs") else check_positive("beta, unless a prior,", beta)
    theta = check_positive("theta", theta)
    n_failures = check_count("n_failures", n_failures, minimum=2)
    n_runs = check_count("n_runs", n_runs)

    probe = Spells(np.zeros((1, 1)), np.ones(1))
    compiled = all(is_compiled(estimator, probe) for estimator in named.values())
    # Jobs, each with its own seed, follow from the study's size alone.
    pieces = chunks(n_runs, max(1, min(_CHUNK_ROWS // n_failures, max(n_runs // 16, 64))))
    entropy = check_seed(random_state).integers(2**63, size=2).tolist()
    tasks = ((named, beta, theta, j - i, n_failures, [*entropy, i]) for i, j in pieces)
    sums, reasons = {name: Counter[str]() for name in named}, dict.fromkeys(named, "")
    with tqdm(total=n_runs, unit="run", disable=None, delay=0.5, leave=False) as progress:
        results = run_jobs(_study, tasks, n_jobs, compiled=compiled)
        for result, (begin, end) in zip(results, pieces, strict=True):
            for name, (totals, reason) in zip(named, result, strict=True):
                sums[name].update(totals)
                reasons[name] = reasons[name] or reason
            progress.update(end - begin)

    table = pd.DataFrame(list(sums.values()), list(named))
    n_fitted = table.pop("n_fitted")
    means = table.reindex(columns=[*dict.fromkeys([*_ALWAYS_SHOWN, *table])]).div(n_fitted, axis=0)
    return means.assign(n_failed=n_runs - n_fitted, reason=list(reasons.values()))


def _study(
    named: dict[Any, Any], beta: Any, theta: float, n_runs: int, n_failures: int, seed: list[int]
) -> list[tuple[dict[str, float], str]]:
    """Return each estimator's sums over the runs that it could fit, and why it first failed."""
    rng, shape = np.random.default_rng(seed), (n_runs, n_failures)
    betas = np.full(n_runs, beta) if is_number(beta) else draw(beta, n_runs, rng)
    times = sample_histories(PowerLaw(betas[:, None], np.log(theta)), shape, rng).ravel()
    starts = np.roll(times, 1)
    starts[::n_failures] = 0.0
    spells, found = Spells(starts[:, None], np.maximum(times - starts, 0.0)), []
    for estimator in named.values():
        ok, reason, parameters = fit_ranges(estimator, spells, np.arange(n_runs + 1) * n_failures)
        totals = {"n_fitted": ok.sum()}
        for name, truth in {"beta": betas[ok], "theta": theta, "adjusted_theta": theta}.items():
            if name in parameters and ok.any():
                with np.errstate(over="ignore"):
                    totals[f"{name}_mean"] = parameters[name][ok].sum()
                    totals[f"{name}_mse"] = np.sum((parameters[name][ok] - truth) ** 2)
        found.append((totals, "" if ok.all() else reason[ok.argmin()]))
    return found


def relative_efficiency(
    model: Any, baseline: Any, truth: Any, *, start: float, end: float
) -> float:
    """Return the model's integrated squared error of intensity, over the baseline's.

    Below 1, the model is the closer one. The range of ages has to be stated, because over all ages
    both integrals diverge.

    Parameters
    ----------
    model, baseline, truth : fitted estimator or PowerLawProcess
        Anything with an `intensity` method.
    start, end : float
        The ages to integrate between, both above 0.

    References
    ----------
    Alenezi and Tsokos (2019), Engineering 11, 272-299, equation 44.

    Examples
    --------
    >>> from plpkit import PowerLawProcess
    >>> near, far, truth = (PowerLawProcess(1, 1 / rate) for rate in (1.1, 1.2, 1.0))
    >>> round(relative_efficiency(near, far, truth, start=1, end=100), 6)
    0.25
    """
    if check_positive("start", start) >= check_positive("end", end):
        raise ValueError(f"start must be below end, got {start!r} and {end!r}.")

    model, baseline, truth = (
        unwrap(x, "relative_efficiency") if reads_spells(x) else x for x in (model, baseline, truth)
    )

    def squared_error(candidate: Any) -> float:
        def integrand(log_t: float) -> float:
            t = math.exp(log_t)
            return t * (candidate.intensity(t) - truth.intensity(t)) ** 2

        return quad(integrand, math.log(start), math.log(end), epsabs=0, epsrel=1e-8, limit=200)[0]

    if (reference := squared_error(baseline)) == 0:
        raise ValueError("The baseline equals the truth, so it has no error. Choose another.")
    return squared_error(model) / reference
