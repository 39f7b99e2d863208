"""PLPForecaster in plain NumPy: dense matrices and fine grids, and no code of the package."""

import itertools

import numpy as np
from scipy import stats
from scipy.special import softmax

POINTS = np.linspace(-8, 8, 321)
SHAPES = (0, 0, 0.5, 0.2), (0.5, 0, 0.3, 0.6), (1.3, 0, 0.2, 0.2), (0.5, 4, 0.02, 0.04)
KNOTS = np.array([1 / 32, 1 / 8, 1 / 4, 1 / 2, 3 / 4, 1, 3 / 2])


def covariance(times, wave=0.0, walk=0.0, level=2.0):
    """Of the log level at these shares of the log, given the variance of each part."""
    since = times - times[0]
    near = np.exp(-np.abs(np.subtract.outer(times, times)) / 0.15)
    return level + walk * np.minimum.outer(since, since) + wave * near


def log_chance(count, log_mean, shape):
    mean = np.exp(log_mean)
    if shape > 1e6:
        return stats.poisson.logpmf(count, mean)
    return stats.nbinom.logpmf(count, shape, shape / (shape + mean))


def condition(mean, cov, counts, shapes):
    """Take in the first log means' counts one by one, keeping the mean and covariance exact.

    Return the log evidence too. A count of NaN was not observed.
    """
    evidence = 0.0
    for k in np.flatnonzero(~np.isnan(counts)):
        variance, gain = cov[k, k], cov[k] / cov[k, k]
        centre, spread = mean[k], np.sqrt(variance)
        for _ in range(2):  # the second grid lies on the peak that the first one found
            x = centre + spread * POINTS
            logs = log_chance(counts[k], x, shapes[k]) - (x - mean[k]) ** 2 / (2 * variance)
            weights = softmax(logs)
            centre = weights @ x
            spread = np.sqrt(weights @ (x - centre) ** 2)
        top = logs.argmax()
        evidence += logs[top] + np.log((x[1] - x[0]) / weights[top] / np.sqrt(2 * np.pi * variance))
        mean = mean + gain * (centre - mean[k])
        cov = cov - np.outer(gain, gain) * (variance - spread**2)
    return evidence, mean, cov


def nodes():
    """The deviations of noise, wave, walk, β and γ for one system, and their prior weights."""
    sizes = [0, 0.12, 0.3, 0.7, 1.6], [0, 0.1, 0.25, 0.55, 1.2], [0, 0.15, 0.35, 0.9, 2.2]
    noise, wave, walk = (moves := np.array(list(itertools.product(*sizes)))).T
    priors = 1 / (1 + (noise / 0.35) ** 2) / (1 + (wave / 3) ** 3) / (1 + (walk / 6) ** 3)
    priors *= 0.7 / priors.sum()
    for each, prior in zip(moves, priors, strict=True):
        for *shape, share, if_plain in SHAPES:
            yield (*each, *shape), prior * share + 0.3 * if_plain * (not each.any())


def forecast(counts, n_ahead, beta, gamma, kappa, rng, size=40_000):
    """Return each part's probability, and draws of the total in the next unit intervals.

    The log exposures are taken as linear in β and γ about these values.
    """
    n = len(counts)
    edges = np.arange(n + n_ahead + 1) / n

    bends = np.interp(np.log(edges[1:] - 0.5 / n), np.log(KNOTS), KNOTS - 1)

    def offsets(beta, gamma):
        exposures = np.diff(edges ** (beta - kappa * gamma)) * np.exp(gamma * bends)
        return np.log(exposures * counts.sum() / exposures[:n].sum())

    moves = [
        offsets(beta + x, gamma + y) - offsets(beta - x, gamma - y) for x, y in np.eye(2) / 1e6
    ]
    slopes = np.transpose(moves) / 2e-6
    slopes -= counts @ slopes[:n] / counts.sum()
    fits, logs = [], []
    for (noise, wave, walk, *sds), prior in nodes():
        mean = (
            offsets(beta, gamma) + slopes @ [1 - beta, -bool(sds[1]) - gamma]
            if sds[0]
            else offsets(1, 0)
        )
        cov = covariance(edges[1:], wave=wave**2, walk=walk**2, level=2 + walk**2 / 3)
        shape = 24 / n / max(noise**2, 1e-9)
        evidence, mean, cov = condition(
            mean, cov + slopes * np.square(sds) @ slopes.T, counts, np.full(n, shape)
        )
        fits.append((mean[n:], cov[n:, n:], shape, np.array([walk, wave, noise]) > 0))
        logs.append(evidence + np.log(prior))
    weights, totals = softmax(logs), []
    for (mean, cov, shape, _), n_draws in zip(fits, rng.multinomial(size, weights), strict=True):
        rates = np.exp(rng.multivariate_normal(mean, cov, n_draws, check_valid="ignore"))
        totals.append(rng.poisson(rng.gamma(shape, rates / shape).sum(axis=1)))
    return weights @ [fit[3] for fit in fits], np.concatenate(totals)
