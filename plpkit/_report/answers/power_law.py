"""What else the plain power law shows: its last phase, the covariates, and the control chart."""

import warnings

from plpkit._data import FailureData
from plpkit._models.power_law.mle import PLPMLE
from plpkit._models.power_law.newton import PLPNewton
from plpkit._report.answers.headline import effects_of
from plpkit._report.answers.one_system import Now, find_answer
from plpkit._report.questions import Settings
from plpkit._report.reading.extent import require_exact_times
from plpkit._report.remarks import Remarks
from plpkit._report.schema import Answer, Chart, Covariates, Signal
from plpkit.stats._control_chart import ControlChart


def find_last_phase(since: FailureData, settings: Settings, remarks: Remarks) -> Answer:
    """Answer from the data since a change alone."""
    return find_answer(PLPMLE().fit(since), settings, remarks, "last_phase")


def find_effects(data: FailureData, level: float) -> Covariates:
    """Fit with the covariates, and return their rate ratios with Wald bounds."""
    model = PLPNewton().fit(data)
    beta = Now(model, level).beta()
    return Covariates(beta.trend, beta, effects_of(model, level))


def fit_chart(data: FailureData) -> ControlChart:
    """Chart the gaps against the fitted trend."""
    require_exact_times(data)
    with warnings.catch_warnings():
        # The result counts the ties, and does not call them signals as this warning does.
        warnings.filterwarnings("ignore", r"\d+ tied failure")
        return ControlChart().fit(data)


def find_signals(chart: ControlChart, data: FailureData) -> Chart:
    """List the signals in order of age. A tie always signals, if only through rounding."""
    points = chart.to_frame()
    is_tie = points["stop"] == points["start"]
    flagged = points[(points["signal"] != 0) & ~is_tie].sort_values("stop", kind="stable")
    is_fleet = data.n_systems > 1
    signals = [
        Signal(str(system) if is_fleet else None, stop, stop - start, direction)
        for system, start, stop, direction in flagged[
            ["system", "start", "stop", "direction"]
        ].itertuples(index=False)
    ]
    return Chart(len(points), int(is_tie.sum()), len(points) * chart.alpha, signals)
