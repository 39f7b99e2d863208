"""How close two fitted intensities come to the true one."""

import math
from typing import Any

from scipy.integrate import quad

from plpkit._base.wrappers import reads_spells, unwrap
from plpkit._utils.checks import check_positive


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
