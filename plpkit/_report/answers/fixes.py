"""What the fixes after a growth test will buy."""

from plpkit import growth
from plpkit._data import FailureData
from plpkit._report.questions import Settings
from plpkit._report.schema import Estimate, Fix, Growth


def project(data: FailureData, settings: Settings) -> growth.Projection:
    """Project from the log's own classes, with the β of maximum likelihood as in the answer."""
    return growth.project(data, unbiased=False, level=settings.level, side=settings.side)


def find_growth(projection: growth.Projection) -> Growth:
    """Return the three MTBFs, and the modes."""
    stages = projection.demonstrated, projection.projected, projection.potential
    before, after, best = (Estimate.of(stage) for stage in stages)
    modes = projection.modes[["failures", "effectiveness", "gain"]].itertuples()
    return Growth(before, after, best, [Fix(str(mode), *row) for mode, *row in modes])
