"""The kernel density prior."""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from plpkit import _core
from plpkit._utils.checks import check_option, check_positive
from plpkit._utils.typing import FloatArray
from plpkit.priors._base import Prior, check_samples
from plpkit.priors._burr import burr_roughness, fit_burr


class KernelFacts(NamedTuple):
    """The constants of a kernel K."""

    height: float  # K over the core's unscaled function
    roughness: float  # the integral of K²
    variance: float
    bounded: bool = True


KERNELS = {
    "epanechnikov": KernelFacts(3 / 4, 3 / 5, 1 / 5),
    "cosine": KernelFacts(math.pi / 4, math.pi**2 / 16, 1 - 8 / math.pi**2),
    "biweight": KernelFacts(15 / 16, 5 / 7, 1 / 7),
    "triweight": KernelFacts(35 / 32, 350 / 429, 1 / 9),
    "gaussian": KernelFacts((2 * math.pi) ** -0.5, (4 * math.pi) ** -0.5, 1, bounded=False),
    "triangle": KernelFacts(1, 2 / 3, 1 / 6),
    "uniform": KernelFacts(1 / 2, 1 / 2, 1 / 3),
    "tricube": KernelFacts(70 / 81, 175 / 247, 35 / 243),
    "logistic": KernelFacts(1, 1 / 6, math.pi**2 / 3, bounded=False),
}
# Fewer different samples than this cannot pin down the Burr's four parameters.
_ENOUGH_FOR_BURR = 10


class Kernel(Prior):
    """A kernel density estimate from earlier values of β.

    Parameters
    ----------
    samples : array-like of shape (n,)
        Values of β, above 0. The cost of a fit grows with the square of their number.
    kernel : str, default="epanechnikov"
        Or "cosine", "biweight", "triweight", "gaussian", "triangle", "uniform", "tricube" or
        "logistic". Only the Gaussian and the logistic kernel allow a β far from every sample.
    bandwidth : "amise" or float, default="amise"
        "amise" minimises the asymptotic mean integrated squared error against a Burr density
        fitted to the samples, or a normal one if fewer than ten of them differ.

    References
    ----------
    Alenezi and Tsokos (2019), Engineering 11, 272-299, equations 25 and 47.

    Examples
    --------
    >>> round(Kernel([0.4, 0.6], bandwidth=0.2).pdf(0.5), 4)
    2.8125
    """

    def __init__(
        self, samples: ArrayLike, kernel: str = "epanechnikov", bandwidth: str | float = "amise"
    ) -> None:
        self.samples = samples
        self.kernel = kernel
        self.bandwidth = bandwidth

    @classmethod
    def from_samples(cls, betas: ArrayLike, kernel: str = "epanechnikov") -> Self:
        """Build the prior from earlier values of β, with the AMISE bandwidth worked out."""
        return cls(betas, kernel)._resolved()

    def amise(self) -> float:
        """Return the asymptotic mean integrated squared error at this kernel and bandwidth."""
        facts, samples, bandwidth = self._facts(), check_samples(self.samples, 2), self._bandwidth()
        bias = bandwidth**4 * facts.variance**2 * _reference_roughness(samples) / 4
        return facts.roughness / (len(samples) * bandwidth) + bias

    def _facts(self) -> KernelFacts:
        return KERNELS[check_option("kernel", self.kernel, KERNELS)]

    def _bandwidth(self) -> float:
        if not isinstance(self.bandwidth, str):
            return check_positive("bandwidth", self.bandwidth)
        check_option("bandwidth", self.bandwidth, ("amise",))
        facts, samples = self._facts(), check_samples(self.samples, 2)
        curvature = facts.variance**2 * _reference_roughness(samples)
        return (facts.roughness / (curvature * len(samples))) ** 0.2

    def _resolved(self) -> Self:
        """Return a copy that owns its samples and has a number for its bandwidth."""
        return type(self)(check_samples(self.samples, 1), self.kernel, self._bandwidth())

    def _density(self) -> _core.Density:
        facts, samples, bandwidth = self._facts(), check_samples(self.samples, 1), self._bandwidth()
        low, high = 0.0, math.inf
        if facts.bounded:
            low, high = max(samples[0] - bandwidth, 0.0), samples[-1] + bandwidth
            points = np.add.outer(samples, [-bandwidth, 0, bandwidth])
        else:
            # Nothing here has a kink, so one landmark a bandwidth is enough.
            steps = np.add.outer(np.round(samples / bandwidth), [-4, -1, 0, 1, 4])
            points = steps * bandwidth
        landmarks = np.unique(np.log(points[points > low] - low))
        parameters = (_core.KernelShape[self.kernel.upper()], bandwidth)
        return _core.Density(_core.Family.KERNEL, parameters, low, high, landmarks, samples)

    def _log_constant(self) -> float:
        return math.log(self._facts().height / (np.size(self.samples) * self._bandwidth()))

    def _draw(self, size: int, rng: np.random.Generator) -> FloatArray:
        centres = rng.choice(check_samples(self.samples, 1), size)
        return centres + self._bandwidth() * _draw_kernel(self.kernel, size, rng)


def _draw_kernel(name: str, size: int, rng: np.random.Generator) -> FloatArray:
    if not KERNELS[name].bounded:
        return rng.standard_normal(size) if name == "gaussian" else rng.logistic(size=size)
    # Rejection under the kernel's peak, with the kernel moved to where β is positive.
    bump, kept = Kernel([1.0], name, 1.0), np.empty(0)
    while len(kept) < size:
        trial = rng.uniform(0, 2, 3 * size)
        kept = np.append(kept, trial[rng.random(3 * size) * bump.pdf(1.0) < bump.pdf(trial)])
    return kept[:size] - 1


def _reference_roughness(samples: FloatArray) -> float:
    if len(np.unique(samples)) < _ENOUGH_FOR_BURR:
        return 3 / (8 * math.sqrt(math.pi) * float(samples.std(ddof=1)) ** 5)
    # Below alpha = 3 the second derivative is unbounded, and the bandwidth would collapse.
    alpha, kappa, _, scale = fit_burr(samples, least_alpha=3.0)
    return burr_roughness(alpha, kappa, scale)
