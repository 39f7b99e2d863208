"""The Cramér-von Mises test of fit, for exact failure times."""

from numpy.typing import ArrayLike

from plpkit._data import FailureData, as_failure_data
from plpkit.stats._monte_carlo import upper_tail
from plpkit.stats._results import Result
from plpkit.stats._transforms import choose_transform, distance_from_uniform


def cramer_von_mises(data: FailureData | ArrayLike, model: str = "plp") -> Result:
    """Test whether the failure times follow the model, with its shape estimated from them.

    Each failure time becomes the share of its window's expected failures that precede it, and
    the statistic measures how far these shares are from uniform. The systems of a fleet share a
    shape under the null hypothesis, but may differ in scale.

    The p-value is simulated with a fixed seed, and the shape is estimated anew in each draw. It
    is never below 0.0001.

    Parameters
    ----------
    data : FailureData or array-like of shape (n,)
        Exact failure times. Late entry, pauses and covariates fixed for each system are allowed.
        The test looks within each window of observation, and does not compare their counts.
    model : {"plp", "linear"}, default="plp"
        The power law, or the intensity (a + 1) / (a t + b) of `LinearMTBF`.

    Returns
    -------
    result
        With `statistic` and `pvalue`. A small p-value speaks against the model.

    References
    ----------
    Crow (1975).

    Mostafa, Ramachandran and Rao (2006), Regression approach to software reliability models.

    Examples
    --------
    >>> bathtub = FailureData.from_times([1, 2, 3, 97, 98, 99], end=100)
    >>> result = cramer_von_mises(bathtub)
    >>> round(result.statistic, 3), round(result.pvalue, 2)
    (0.282, 0.01)
    """
    transform = choose_transform(as_failure_data(data), model)
    statistic = float(distance_from_uniform(transform.observed()))
    return Result(statistic, upper_tail(transform.null_distances(), statistic))
