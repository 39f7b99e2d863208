"""The length of a test that is to show a required MTBF, and what such a test has shown."""

import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc, gammaincc, gammainccinv

from plpkit._data import FailureData
from plpkit._data.facts import stops_at_failure, table_of
from plpkit._inference.queries import find_tails
from plpkit._numerics.elementary import scalar_or_array
from plpkit._utils.checks import check_ages, check_count, check_level, check_positive
from plpkit._utils.typing import Floats

_MOST_FAILURES = 10**6


@dataclass(frozen=True)
class DemonstrationTest:
    """A test of fixed length, and its two risks. Printing it gives them in words.

    Attributes
    ----------
    time : float
        The total test time, over all systems.
    failures : int
        The most failures with which the test is passed.
    mtbf : float
        The requirement.
    consumer_risk : float
        The chance of passing a system whose MTBF is only `mtbf`.
    true_mtbf, producer_risk : float or None
        The MTBF that the design is believed to have, if given, and the chance that it fails.
    """

    time: float
    failures: int
    mtbf: float
    consumer_risk: float
    true_mtbf: float | None
    producer_risk: float | None

    def pass_probability(self, mtbf: ArrayLike) -> Floats:
        """Return the chance that a system with this MTBF passes: the operating characteristic."""
        with np.errstate(divide="ignore"):
            expected = self.time / check_ages("mtbf", mtbf)
            return scalar_or_array(gammaincc(self.failures + 1, expected))

    def __str__(self) -> str:
        allowed = {0: "no failure", 1: "at most 1 failure"}.get(
            self.failures, f"at most {self.failures} failures"
        )
        lines = [
            f"Test for {self.time:,.7g} in all, and pass with {allowed}.",
            f"Consumer's risk: a system with an MTBF of only {self.mtbf:,.6g} passes "
            f"{100 * self.consumer_risk:.3g}% of the time.",
        ]
        if self.producer_risk is not None:
            lines.append(
                f"Producer's risk: a system with an MTBF of {self.true_mtbf:,.6g} is rejected "
                f"{100 * self.producer_risk:.3g}% of the time."
            )
        return "\n".join(lines)


def demonstration_test(
    mtbf: float | None = None,
    *,
    reliability: float | None = None,
    mission: float | None = None,
    consumer_risk: float = 0.1,
    failures: int | None = None,
    true_mtbf: float | None = None,
    producer_risk: float | None = None,
) -> DemonstrationTest:
    """Return the shortest test that shows a required MTBF, for a constant failure rate.

    With c failures allowed, its length is mtbf · χ²(1 - consumer_risk; 2c + 2) / 2.

    Parameters
    ----------
    mtbf : float, optional
        The requirement.
    reliability, mission : float, optional
        The requirement in another form: the chance of no failure in a mission of this length.
    consumer_risk : float, default=0.1
        The chance of passing a system that is no better than the requirement. It is 1 less the
        confidence.
    failures : int, optional
        The most failures to allow. By default the fewest that meet `producer_risk`, or else 0.
    true_mtbf : float, optional
        The MTBF that the design is believed to have, above the requirement.
    producer_risk : float, optional
        The greatest chance of rejecting a system with `true_mtbf`, in place of `failures`.

    Returns
    -------
    DemonstrationTest

    Examples
    --------
    >>> print(demonstration_test(100, consumer_risk=0.2, true_mtbf=200, producer_risk=0.2))
    Test for 907.5385 in all, and pass with at most 6 failures.
    Consumer's risk: a system with an MTBF of only 100 passes 20% of the time.
    Producer's risk: a system with an MTBF of 200 is rejected 17.4% of the time.
    """
    required, consumer_risk = _requirement(mtbf, reliability, mission), _risk(consumer_risk)
    if true_mtbf is not None and check_positive("true_mtbf", true_mtbf) <= required:
        raise ValueError(
            f"true_mtbf={true_mtbf:g} must be above the required MTBF of {required:g}: the test is "
            "built to reject any other system. Give the MTBF that the design is believed to have."
        )

    def design(allowed: int) -> DemonstrationTest:
        time = required * float(gammainccinv(allowed + 1, consumer_risk))
        rejected = None if true_mtbf is None else float(gammainc(allowed + 1, time / true_mtbf))
        return DemonstrationTest(time, allowed, required, consumer_risk, true_mtbf, rejected)

    if producer_risk is None:
        return design(0 if failures is None else check_count("failures", failures, minimum=0))
    if true_mtbf is None or failures is not None:
        raise ValueError(
            "producer_risk settles the number of failures from the MTBF that the design is "
            "believed to have. Give true_mtbf with it, and leave failures out."
        )
    limit = _risk(producer_risk, "producer_risk")
    fewest = bisect_left(
        range(_MOST_FAILURES), True, key=lambda c: (design(c).producer_risk or 0.0) <= limit
    )
    if fewest == _MOST_FAILURES:
        raise ValueError(
            f"true_mtbf is so close to the requirement that over {_MOST_FAILURES:,} failures "
            "would be needed to tell them apart. Accept greater risks, or grow the MTBF further."
        )
    return design(fewest)


def demonstrated_mtbf(data: FailureData, level: float, side: str) -> list[float]:
    """Return the time over the failures, with the χ² bounds of a constant rate."""
    n, time = data.n_failures, table_of(data).gap.sum()
    low, high = find_tails(level, side)
    # A test that stops at a set time may have been just short of one failure more.
    most = gammainccinv(n + (not stops_at_failure(data).all()), low.probability)
    least = gammainccinv(n, high.probability) if n else 0.0
    with np.errstate(divide="ignore"):
        return (time / np.array([n, most, least])).tolist()


def _requirement(mtbf: float | None, reliability: float | None, mission: float | None) -> float:
    if mtbf is not None and reliability is None and mission is None:
        return check_positive("mtbf", mtbf)
    if mtbf is None and reliability is not None and mission is not None:
        hazard = -math.log(check_level(reliability, "reliability"))
        return check_positive("mission", mission) / hazard
    raise ValueError("Give the requirement either as mtbf, or as both reliability and mission.")


def _risk(value: float, name: str = "consumer_risk") -> float:
    if check_level(value, name) > 0.5:
        raise ValueError(
            f"{name}={value:g} is the chance of a wrong decision, and a coin would do better. "
            f"For {100 * value:g}% confidence, give {name}={1 - value:.6g}."
        )
    return float(value)
