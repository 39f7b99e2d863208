"""What the user asks of an analysis."""

from dataclasses import dataclass, field
from datetime import date

from plpkit._data.calendar import Date
from plpkit._models.power_law.bayes import PLPBayes
from plpkit._models.power_law.estimator import PowerLawEstimator
from plpkit._models.power_law.mle import PLPMLE
from plpkit._models.power_law.regression import PLPRegression
from plpkit._options import LEVEL, MODELS, PERIODS, POOLS, SIDES
from plpkit._report.schema import Side
from plpkit._utils.checks import check_level, check_option, check_positive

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

    level: float = LEVEL
    mission: float | None = None
    target_mtbf: float | None = None
    repair_cost: float | None = None
    overhaul_cost: float | None = None
    alternative: str = "bayes"  # which of the `ESTIMATORS` to show beside the MLE
    bayes: PLPBayes = field(default_factory=PLPBayes)
    horizon: float | str | date | None = None
    by: str | None = None
    side: Side = "both"
    model: str = "auto"
    pool: str | None = None  # by default a log is pooled if it classes its modes for fixing
    every: str | float | None = None
    changed: float | str | date | None = None

    def __post_init__(self) -> None:
        check_level(self.level)
        check_option("side", self.side, SIDES)
        check_option("model", self.model, ("auto", *MODELS))
        check_option("alternative", self.alternative, tuple(ESTIMATORS))
        if self.pool is not None:
            check_option("pool", self.pool, POOLS)
        for name in ("mission", "target_mtbf", "repair_cost", "overhaul_cost"):
            if (value := getattr(self, name)) is not None:
                check_positive(name, value)
        for name in ("horizon", "changed", "every"):
            if (value := getattr(self, name)) is not None and not isinstance(value, Date):
                check_positive(name, value)
        if isinstance(self.every, str):
            check_option("every", self.every, PERIODS)

    def estimators(self) -> dict[str, PowerLawEstimator]:
        """Return each of the `ESTIMATORS`, to be cloned and fitted."""
        return {
            "mle": PLPMLE(),
            "unbiased_mle": PLPMLE(unbiased=True),
            "bayes": self.bayes,
            "duane": PLPRegression(response="cumulative"),
            "gap_regression": PLPRegression(unbiased=True),
        }
