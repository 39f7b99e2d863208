"""The failures in each period so far, and those to come."""

import math
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from plpkit._base.forecasts import Forecast
from plpkit._data import FailureData, periods
from plpkit._data.calendar import Date
from plpkit._data.facts import is_dated, require_log, time_until, without_amounts
from plpkit._data.periods import CALENDAR_PERIODS, length_of, period_edges
from plpkit._data.timeline import Timeline
from plpkit._utils.checks import check_level, check_positive
from plpkit._utils.extras import require
from plpkit._utils.typing import FloatArray
from plpkit.planning import forecast_fleet
from plpkit.plots._display import Axes, TimeDisplay, bounds_label, number, plain
from plpkit.plots._draw import BLUE, GREY

_USUAL_PERIODS, _MOST_BARS = 40, 200
_INNER_LEVEL = 0.5


class ForecastDisplay(TimeDisplay):
    """A fleet's failures by period: the counts so far as bars, and the forecast as a fan.

    In a period that is under way, the fan stands on the count so far. A last period that the
    horizon cuts well short is not drawn, lest it pass for a fall. A fleet without dates has
    each system's past counted back from its own end, less any failure that ends its record.

    Attributes
    ----------
    history : DataFrame
        `start`, `end` and `failures` for the latest 200 periods or so. A count that spans periods
        is shared among them.
    periods : DataFrame
        The `periods` of `plpkit.planning.forecast_fleet`.
    ax_, figure_ : matplotlib Axes and Figure
        Where it was drawn.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from plpkit import PLPForecaster, datasets
    >>> data, ax = datasets.load_crow(), Figure().add_subplot()
    >>> model = PLPForecaster().fit(data)
    >>> len(ForecastDisplay.from_estimator(model, data, 1000, every=250, ax=ax).periods)
    4
    """

    _legend: ClassVar[dict[str, Any]] = {"loc": "upper left", "ncols": 4}

    history: pd.DataFrame
    periods: pd.DataFrame
    drawn: pd.DataFrame
    total: Forecast
    level: float
    period_name: str

    @classmethod
    def from_estimator(
        cls,
        model: Any,
        data: FailureData,
        horizon: float | Date,
        *,
        every: str | float | None = None,
        level: float = 0.9,
        ax: Axes | None = None,
    ) -> Self:
        """Forecast a fleet, or one system, and draw it.

        Parameters
        ----------
        model, data
            As in `plpkit.planning.forecast_fleet`.
        horizon : float or date
            How far to forecast: a length of time, or a date.
        every : {"week", "month", "quarter", "year"} or float, optional
            The periods; by default such that there are a few dozen.
        level : float, default=0.9
            Of each period's outer prediction interval. The inner one is at 50%.
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.
        """
        require_log(data, "This plot")
        if isinstance(horizon, Date):
            horizon = time_until(data, "horizon", horizon)
        horizon, past = check_positive("horizon", horizon), periods.from_now(data)
        span = -past.starts.min()
        every = _choose_period(data, span, horizon) if every is None else every
        outer, inner = (
            forecast_fleet(model, without_amounts(data), horizon, level=each, every=every)
            for each in (check_level(level), _INNER_LEVEL)
        )
        assert outer.periods is not None
        assert inner.periods is not None
        length = length_of(every, data)
        edges = period_edges(data, every, -min(span, _MOST_BARS * length), 0.0)
        shown, counts = periods.as_shown(data, edges), _count_between(past, edges)
        history = pd.DataFrame({"start": shown[:-1], "end": shown[1:], "failures": counts})

        drawn = outer.periods.join(inner.periods[["low", "high"]].add_suffix("_inner"))
        if 0.0 not in period_edges(data, every, -length / 2, length / 2).round(9):
            figures = drawn.columns[2:]
            drawn[figures] += np.where(drawn.index == 0, counts[-1], 0.0)[:, None]
            drawn.loc[0, "start"] = shown[-2]
        last = np.diff(period_edges(data, every, 0.0, horizon))[-1]
        if len(drawn) > 1 and last < periods.NEARLY_WHOLE * length:
            drawn = drawn.iloc[:-1]
        name = every if isinstance(every, str) else f"{number(every)} {data.unit or 'time units'}"
        return cls(history, outer.periods, drawn, outer.total, level, name, unit=data.unit).plot(ax)

    def _draw(self, ax: Axes) -> None:
        start, end, counts = (self.history[name].to_numpy() for name in self.history)
        margins = (end - start) * 0.07 * (len(counts) < 100)
        widths = end - start - 2 * margins
        ax.bar(start + margins, counts, widths, align="edge", color="0.68", label="So far")
        drawn = self.drawn
        x = np.append(drawn["start"], drawn["end"].to_numpy()[-1:])

        def steps(name: str) -> FloatArray:
            return np.append(drawn[name], drawn[name].iloc[-1])

        for suffix, level, alpha in (("", self.level, 0.16), ("_inner", _INNER_LEVEL, 0.3)):
            low, high, label = steps(f"low{suffix}"), steps(f"high{suffix}"), bounds_label(level)
            ax.fill_between(x, low, high, step="post", color=BLUE, alpha=alpha, lw=0, label=label)
        ax.step(x, steps("expected"), where="post", color=BLUE, lw=1.8, label="Expected")
        ax.axvline(end[-1], color=GREY, linestyle=":", linewidth=1.2)
        # With room for the legend.
        ax.set_ylim(0, 1.22 * max(counts.max(), drawn["high"].max(), drawn["expected"].max(), 1))
        ax.set_xlim(start[0], x[-1])
        ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        ax.set_ylabel(plain(f"Failures per {self.period_name}"))
        until = self.periods["end"].iloc[-1]
        if isinstance(until, pd.Timestamp):
            dates = require("matplotlib.dates", "report")
            ax.xaxis.set_major_locator(locator := dates.AutoDateLocator(minticks=4, maxticks=9))
            ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
            reach = f"To {until:%Y-%m-%d}"
        else:
            ax.set_xlabel(self._in_unit("Time from now"))
            reach = plain(f"In the next {number(until)} {self.unit or 'time units'}")
        mean, least, most = self.total
        expected = f"{mean:,.0f}" if mean >= 10 else f"{mean:.2g}"
        title = f"{reach}: {expected} failures expected ({least:,} to {most:,})"
        ax.set_title(title, loc="left", fontsize="medium")


def _choose_period(data: FailureData, span: float, horizon: float) -> str | float:
    if (own := periods.own_period(data)) and span / length_of(own, data) <= _MOST_BARS:
        return own
    wanted = (span + horizon) / _USUAL_PERIODS
    if is_dated(data) and wanted > length_of("week", data) / 4:
        return min(CALENDAR_PERIODS, key=lambda name: abs(math.log(length_of(name, data) / wanted)))
    wanted = min(wanted, horizon)
    decade = 10.0 ** math.floor(math.log10(wanted))
    return max(step * decade for step in (1, 2, 5) if step * decade <= wanted * (1 + 1e-9))


def _count_between(past: Timeline, edges: FloatArray) -> FloatArray:
    """Count the failures. One that is dated at midnight belongs to the period that then starts."""
    spells, starts, stops = past
    spread, slack = spells.is_grouped, 1e-9 * (edges[-1] - edges[0])
    exact = np.histogram(np.minimum(stops + slack, 0), edges, weights=spells.counts * ~spread)[0]
    counts, starts, lengths = spells.counts[spread], starts[spread], spells.gap[spread]
    return exact + np.diff([counts @ np.clip((edge - starts) / lengths, 0, 1) for edge in edges])
