"""What a careful user would write with NumPy, SciPy or statsmodels."""

import math

import numpy as np
import pandas as pd
from scipy.integrate import quad
from scipy.special import gamma, gammaincc, softmax
from statsmodels.tsa.exponential_smoothing.ets import ETSModel


def higgins_tsokos_by_quad(n, total, prior):
    """With f1 = f2 = 1 and a Burr prior, from the sufficient statistics, to 1e-9."""
    alpha, kappa, loc, scale = prior.alpha, prior.kappa, prior.loc, prior.scale
    peak = n * math.log(n / total) - n

    def integrand(beta, rate):
        z = (beta - loc) / scale
        likelihood = math.exp(n * math.log(beta) - rate * beta - peak)
        return likelihood * z ** (alpha - 1) / (1 + z**alpha) ** (kappa + 1)

    up, down = (
        quad(integrand, loc, math.inf, args=(rate,), epsabs=0, epsrel=1e-9)[0]
        for rate in (total - 1, total + 1)
    )
    return math.log(up / down) / 2


def newton(X, gap, failures):
    """Newton's method in (log lambda, beta, coef), with the logs taken once and BLAS for sums."""
    stop = X[:, 0] + gap
    scale = stop.max()
    log_stop = np.log(stop / scale)
    started = X[:, 0] > 0
    log_start = np.log(X[:, 0] / scale, where=started, out=np.zeros(len(X)))
    Z = np.vstack([np.ones(len(X)), X[:, 1:].T])
    n, observed, observed_log = failures.sum(), Z @ failures, log_stop @ failures
    beta, coef = 1.0, np.zeros(len(Z))
    coef[0] = math.log(n * scale / gap.sum())
    for _ in range(50):
        linear = coef @ Z
        upper, lower = np.exp(linear + beta * log_stop), np.exp(linear + beta * log_start) * started
        mean = upper - lower
        upper *= log_stop
        lower *= log_start
        cross = Z @ (upper - lower)
        information = np.empty((len(Z) + 1,) * 2)
        information[1:, 1:] = (Z * mean) @ Z.T
        information[0, 1:] = information[1:, 0] = cross
        information[0, 0] = n / beta**2 + upper @ log_stop - lower @ log_start
        gradient = np.append(n / beta + observed_log - cross[0], observed - information[1, 1:])
        step = np.linalg.solve(information, gradient)
        beta, coef = beta + step[0], coef + step[1:]
        if np.abs(step).max() < 1e-6:
            return np.append(beta, coef[1:])
    raise RuntimeError("Newton's method did not converge.")


def expected_gap(ages, beta, theta):
    """Accurate while fewer than 700 failures are expected; it overflows after that."""
    u = (ages / theta) ** beta
    return theta * gamma(1 + 1 / beta) * np.exp(u) * gammaincc(1 / beta, u)


def drift(times, until):
    """PLPDrift's filter on a grid of 13 memories and 128 betas, and 4,096 futures side by side."""
    memory = np.append(1, 1 - 0.4 * ((np.arange(12) + 0.5) / 12) ** 2)[:, None]
    beta = np.geomspace(0.02, 50, 128)
    log_times = np.log(times / times[-1])
    clock = np.exp(np.maximum(np.outer(log_times, beta), -600))
    a, b = np.ones_like(memory), clock[0] + 0 * memory
    logs = np.log([[12]] + [[1]] * 12) + len(times) * np.log(beta) + beta * log_times.sum()
    logs -= (log_b := np.log(b))
    for rise in np.diff(clock, axis=0):
        a, b = memory * a, memory * b + rise
        logs += np.log(a) + a * (log_b + np.log(memory)) - (a + 1) * (log_b := np.log(b))
        a += 1
    weights = softmax(logs)

    rng = np.random.default_rng(0)
    i, j = np.unravel_index(rng.choice(weights.size, 4096, p=weights.ravel()), weights.shape)
    m, a, b, left = memory[i, 0], a[i, 0], b[i, j], (until / times[-1]) ** beta[j] - 1
    counts = []
    while len(left):
        a, b = m * a, m * b
        rise = b * np.expm1(rng.standard_exponential(len(left)) / a)
        going = rise < left
        counts.append(len(left) - going.sum())
        m, a, b, left = m[going], a[going] + 1, (b + rise)[going], (left - rise)[going]
    bounds = np.searchsorted(np.cumsum(counts), [0.05 * 4096, 0.95 * 4096])
    return weights.sum(axis=0) @ beta, weights.sum(axis=1) @ memory[:, 0], *bounds


def ets(times, until, n_paths, n_periods=24):
    """The better by AICc of a level and a damped trend, on the roots of the counts by period."""
    counts, edges = np.histogram(times, n_periods, (0, times[-1]))
    roots = pd.Series(np.sqrt(counts))
    models = ETSModel(roots), ETSModel(roots, trend="add", damped_trend=True)
    best = min((model.fit(disp=False) for model in models), key=lambda fit: fit.aicc)
    ahead = (until - times[-1]) / edges[1]
    shares = np.minimum(ahead - np.arange(math.ceil(ahead)), 1)
    paths = best.simulate(len(shares), anchor="end", repetitions=n_paths, rng=0)
    return np.quantile(shares @ np.maximum(paths.to_numpy(), 0) ** 2, [0.05, 0.95])
