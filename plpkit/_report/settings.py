"""What the user asks of an analysis."""

from dataclasses import dataclass, field

from plpkit import PLPMLE, PLPBayes, PLPRegression
from plpkit._estimators.power_law import PowerLawEstimator

ESTIMATORS = {
    "mle": "Maximum likelihood",
    "unbiased_mle": "Unbiased maximum likelihood",
    "bayes": "Bayes",
    "duane": "Duane regression",
    "gap_regression": "Gap regression",
}


@dataclass(frozen=True)
class Settings:
    """The questions to answer. Times are in the unit of the data."""

    level: float = 0.95
    mission: float | None = None
    target_mtbf: float | None = None
    repair_cost: float | None = None
    overhaul_cost: float | None = None
    alternative: str = "bayes"  # which of the `ESTIMATORS` to show beside the MLE
    bayes: PLPBayes = field(default_factory=PLPBayes)

    def estimators(self) -> dict[str, PowerLawEstimator]:
        """Return each of the `ESTIMATORS`, to be cloned and fitted."""
        return {
            "mle": PLPMLE(),
            "unbiased_mle": PLPMLE(unbiased=True),
            "bayes": self.bayes,
            "duane": PLPRegression(response="cumulative"),
            "gap_regression": PLPRegression(unbiased=True),
        }
