"""Alenezi and Tsokos: Bayes estimates under squared error (SE) and Higgins-Tsokos loss (HT)."""

from typing import Any

import numpy as np
import pandas as pd

from docs.studies.papers import alenezi_published as published
from docs.studies.papers.runs import SEED, run
from docs.studies.table import Figure, Row, Table, beside
from plpkit import PLPMLE, PLPBayes, PowerLawProcess
from plpkit.datasets import load_crow
from plpkit.priors import Burr, InverseGamma, Jeffreys, Kernel
from plpkit.simulation import relative_efficiency, simulate

BETA, THETA, N_FAILURES = 0.7054, 1.7441, 40
# We found neither the paper's f1 and f2 nor a finite range for its integrals. These are ours.
_WEIGHTS = {"f1 > f2": (2.0, 1.0), "f1 < f2": (1.0, 2.0), "f1 = f2": (1.0, 1.0)}
_LAST_AGES = (1_000, 1_000_000)

_CROW = load_crow()
_RUNNING_BETAS = [PLPMLE().fit(_CROW.times[:n]).beta_ for n in range(3, len(_CROW.times) + 1)]
_PRIORS = {
    "Burr": Burr.from_samples(_RUNNING_BETAS),
    "inverse gamma": InverseGamma.from_samples(_RUNNING_BETAS),
    "Jeffreys": Jeffreys(),
    "Gaussian": Kernel.from_samples(_RUNNING_BETAS, "gaussian"),
    "Epanechnikov": Kernel.from_samples(_RUNNING_BETAS, "epanechnikov"),
}
_BURR = _PRIORS["Burr"]


def crows_data() -> Table:
    """Redo the example on real data, then vary the loss, the prior and the treatment of θ."""
    estimators = {
        "Burr, θ plugged in": PLPBayes(_BURR, "higgins_tsokos", theta="mle"),
        "the same, f1 = 10": PLPBayes(_BURR, "higgins_tsokos", f1=10, theta="mle"),
        "the same, f2 = 10": PLPBayes(_BURR, "higgins_tsokos", f2=10, theta="mle"),
        "Jeffreys, θ integrated out": PLPBayes(loss="higgins_tsokos"),
        "MLE": PLPMLE(),
    }
    before, last = _CROW.times[-2:]
    rows: dict[str, Row] = {}
    for label, estimator in estimators.items():
        model = estimator.fit(_CROW)
        beta, intensity, reliability = (None,) * 3 if rows else published.CROW
        rows[label] = {
            "β": Figure(model.beta_, beta, ".5f"),
            "θ": Figure(model.theta_),
            "intensity at age 1": Figure(float(model.intensity(1)), intensity, ".5f"),
            "reliability": Figure(
                float(model.reliability(last - before, before)), reliability, ".2f"
            ),
        }
    return Table("Crow's data", rows)


def kernels() -> Table:
    """Redo the table of AMISE at the best bandwidth, where it falls as n^(-4/5)."""
    amise = {name: Kernel(_RUNNING_BETAS, name).amise() for name in published.AMISE}
    rows: dict[str, Row] = {}
    for name, theirs in published.AMISE.items():
        row = {
            f"n = {n}": Figure(amise[name] * (len(_RUNNING_BETAS) / n) ** 0.8, value, ".4f")
            for n, value in theirs.items()
        }
        ratio = theirs[50] / published.AMISE["epanechnikov"][50]
        row["over Epanechnikov"] = Figure(amise[name] / amise["epanechnikov"], ratio, ".4f")
        rows[name] = row
    return Table("AMISE", rows)


def over_scales(n_runs: int = 100_000) -> Table:
    """Redo the errors of β and of the adjusted θ for three θ, with β drawn from the prior."""
    columns: dict[str, Row] = {}
    for theta, theirs in published.BETA_MSE.items():
        estimators = _trio(theta) | {"untold": PLPBayes(_BURR)}
        results = _study(estimators, n_runs, beta=_BURR, theta=theta)
        untold, results = results["beta_mse"]["untold"], results.drop("untold")
        adjusted = results.drop("MLE")
        columns[f"θ = {theta:g}"] = beside(
            _named("MSE of β", results["beta_mse"])
            | _named("mean adjusted θ", adjusted["adjusted_theta_mean"])
            | _named("MSE of adjusted θ", adjusted["adjusted_theta_mse"]),
            theirs + published.ADJUSTED_THETA[theta],
        ) | {"MSE of β, SE, θ integrated out": Figure(untold)}
    return Table("Quantity", columns).transposed()


def over_sample_sizes(n_runs: int = 10_000) -> Table:
    """Redo the mean estimates of a fixed β and θ."""
    rows: dict[str, Row] = {}
    for n, theirs in published.MEANS.items():
        results = _study(_trio(THETA), n_runs, n_failures=n)
        ours = _named("β", results["beta_mean"]) | _named("θ", _mean_thetas(results))
        rows[str(n)] = beside(ours, theirs)
    return Table("n", rows)


def efficiency(n_runs: int = 10_000) -> Table:
    """Redo the relative efficiency from our mean estimates and from the paper's."""
    means = published.MEANS[N_FAILURES]
    sources = {
        "our means": _mean_processes(_study(_trio(THETA), n_runs)),
        "its means": dict(
            zip(_trio(THETA), map(PowerLawProcess, means[:3], means[3:]), strict=True)
        ),
    }
    rows: dict[str, Row] = {}
    for source, processes in sources.items():
        for end in _LAST_AGES:
            rows[f"{source}, ages 1 to {end:,}"] = {
                f"{a} / {b}": Figure(_efficiency(processes[a], processes[b], end), theirs, ".4f")
                for (a, b), theirs in published.EFFICIENCY.items()
            }
    return Table("Relative efficiency", rows)


def sensitivity(n_runs: int = 1000) -> Table:
    """Redo the relative efficiency for five priors and three choices of f1 and f2."""
    rows: dict[str, Row] = {}
    for n, by_prior in published.SENSITIVITY.items():
        for name, theirs in by_prior.items():
            estimators = _trio(THETA, _PRIORS[name], _WEIGHTS)
            fits = _mean_processes(_study(estimators, n_runs, n_failures=n))
            ours = {"SE / MLE": _efficiency(fits["SE"], fits["MLE"])} | {
                f"HT / SE, {case}": _efficiency(fits[case], fits["SE"]) for case in _WEIGHTS
            }
            rows[f"{n}, {name}"] = beside(ours, theirs, ".4f")
    return Table("n, prior", rows)


def unknown_scale(n_runs: int = 2000) -> Table:
    """Show what becomes of the gain over the MLE when the estimator is not told θ."""
    estimators = {
        "MLE": PLPMLE(),
        "Jeffreys, θ known": PLPBayes(theta=THETA),
        "Jeffreys, θ plugged in": PLPBayes(theta="mle"),
        "Jeffreys, θ integrated out": PLPBayes(),
    }
    fleet = simulate(BETA, THETA, n_failures=N_FAILURES, n_systems=n_runs, random_state=SEED)
    histories = fleet.times.reshape(n_runs, N_FAILURES)
    rows: dict[str, Row] = {}
    for label, estimator in estimators.items():
        fits = (estimator.fit(times) for times in histories)
        beta, covered = np.transpose([(model.beta_, _is_covered(model)) for model in fits])
        squares = (beta - BETA) ** 2
        rows[label] = {
            "MSE of β": Figure(squares.mean(), spec=".5f"),
            "its standard error": Figure(squares.std() / n_runs**0.5, spec=".5f"),
            "95% interval covers": Figure(covered.mean(), spec=".1%"),
        }
    return Table("Estimator", rows)


def _is_covered(model: Any) -> bool:
    """Tell whether the fitted model's 95% interval holds the true β."""
    if isinstance(model, PLPBayes):
        # The same answer as from `interval`, without its search for the two quantiles.
        return bool(0.025 <= model.posterior_.cdf(BETA) <= 0.975)
    low, high = model.interval("beta")
    return low <= BETA <= high


def _trio(
    theta: float, prior: Any = _BURR, weights: dict[str, tuple[float, float]] | None = None
) -> dict[str, Any]:
    """Return the paper's estimators. The Bayes ones are told the true θ."""
    weights = weights or {"HT": _WEIGHTS["f1 > f2"]}
    return {"MLE": PLPMLE(), "SE": PLPBayes(prior, theta=theta)} | {
        name: PLPBayes(prior, "higgins_tsokos", f1, f2, theta) for name, (f1, f2) in weights.items()
    }


def _study(estimators: dict[str, Any], n_runs: int, **changes: Any) -> pd.DataFrame:
    design = {"beta": BETA, "theta": THETA, "n_failures": N_FAILURES} | changes
    return run(estimators, n_runs=n_runs, **design)


def _named(quantity: str, by_estimator: "pd.Series[float]") -> dict[str, float]:
    return {f"{quantity}, {name}": value for name, value in by_estimator.items()}


def _mean_thetas(results: pd.DataFrame) -> "pd.Series[float]":
    return results["adjusted_theta_mean"].fillna(results["theta_mean"])


def _mean_processes(results: pd.DataFrame) -> dict[str, PowerLawProcess]:
    """Build each estimator's process from its mean β and mean θ, as the paper does."""
    processes = map(PowerLawProcess, results["beta_mean"], _mean_thetas(results))
    return dict(zip(results.index, processes, strict=True))


def _efficiency(
    model: PowerLawProcess, baseline: PowerLawProcess, end: float = _LAST_AGES[0]
) -> float:
    return relative_efficiency(model, baseline, PowerLawProcess(BETA, THETA), start=1, end=end)
