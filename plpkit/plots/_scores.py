"""How forecasts did: one backtest, and estimators side by side."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from plpkit._data import FailureData
from plpkit._utils.checks import check_option
from plpkit._utils.text import percent
from plpkit._utils.typing import FloatArray
from plpkit.model_selection import backtest, compare
from plpkit.plots._display import Axes, Display, TimeDisplay, name_of, number, plain, unit_of
from plpkit.plots._draw import BLUE, GREY, INK, VERMILION

_COLUMNS = ["observed", "expected", "low", "high"]
_LABELS = {
    "log_score": "Mean log score; higher is better",
    "mse": "Mean squared error ({unit}²); lower is better",
    "meop": "MEOP ({unit}); lower is better",
    "mmre": "MMRE; lower is better",
    "mavd": "Mean absolute error ({unit}); lower is better",
    "mmer": "MMER; lower is better",
    "mdar": "Median absolute error ({unit}); lower is better",
    "bias": "Bias ({unit}); nearer 0 is better",
    "aic": "AIC; lower is better",
}


class BacktestDisplay(Display):
    """Each forecast, its prediction interval, and the count that followed. A cross marks a miss.

    Attributes
    ----------
    table : DataFrame
        The result of `plpkit.model_selection.backtest`.
    ax_, figure_ : matplotlib Axes and Figure
        Where it was drawn.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from plpkit import PLPDrift, datasets
    >>> ax = Figure().add_subplot()
    >>> len(BacktestDisplay.from_estimator(PLPDrift(), datasets.load_crow(), ax=ax).table)
    5
    """

    table: pd.DataFrame
    name: str

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        data: FailureData | ArrayLike,
        *,
        name: str | None = None,
        ax: Axes | None = None,
        **options: Any,
    ) -> Self:
        """Run a backtest and draw it.

        Parameters
        ----------
        estimator, data, **options
            As in `plpkit.model_selection.backtest`. The estimator need not be fitted.
        name : str, optional
            For the legend; by default the estimator's.
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.
        """
        table = backtest(estimator, data, **options)
        return cls.from_table(table, name=name_of(estimator, name), ax=ax)

    @classmethod
    def from_table(
        cls, table: pd.DataFrame, *, name: str | None = None, ax: Axes | None = None
    ) -> Self:
        """Draw a backtest that is already made.

        Parameters
        ----------
        table : DataFrame
            The result of `plpkit.model_selection.backtest`.
        name, ax
            As in `from_estimator`.
        """
        if not (isinstance(table, pd.DataFrame) and len(table) and {*table} >= {*_COLUMNS}):
            raise ValueError("table is not a backtest. Pass the result of backtest.")
        return cls(table=table, name="Forecast" if name is None else name).plot(ax)

    def _draw(self, ax: Axes) -> None:
        observed, expected, low, high = self.table[_COLUMNS].to_numpy(float).T
        x, made = np.arange(len(observed)), ~np.isnan(expected)
        held = (low <= observed) & (observed <= high)
        shown = np.concatenate([observed, expected, high])
        top = max(1.0, shown[np.isfinite(shown)].max()) * 1.4  # with room for the legend
        level = f"{percent(self.table.attrs['level'])} " if "level" in self.table.attrs else ""
        label = f"{level}bounds: held {held.sum()} of {made.sum()} times"
        ax.vlines(x, low, np.minimum(high, top), color=BLUE, alpha=0.25, lw=14, label=label)
        ax.plot(x, expected, "_", color=BLUE, markersize=14, mew=2, label=plain(self.name))
        missed = made & ~held
        for rows, marker, color, what in (
            (~missed, "o", INK, "Observed"),
            (missed, "X", VERMILION, "Observed, outside the bounds"),
        ):
            if rows.any():
                ax.plot(x[rows], observed[rows], marker, color=color, label=what, clip_on=False)
        ax.set_xticks(x, [percent(share) for share in self.table.index])
        ax.grid(axis="x", visible=False)
        ax.set(xlim=(-0.6, len(x) - 0.4), ylim=(0, top))
        ax.set_xlabel("Share of the log that was fitted")
        ax.set_ylabel("Failures in the part that followed")


class ComparisonDisplay(TimeDisplay):
    """One measure for each estimator, in the order of the table: the best ranked at the top.

    Attributes
    ----------
    names, statuses : list of str
        Each estimator's name, and "ok", "partial" or "failed".
    values : ndarray of shape (n_estimators,)
        The measure; NaN where an estimator failed or the measure does not apply.
    metric : str
        Its name.
    ax_, figure_ : matplotlib Axes and Figure
        Where it was drawn.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from plpkit import PLPMLE, PLPBayes, datasets
    >>> table = compare({"MLE": PLPMLE(), "Bayes": PLPBayes()}, datasets.load_crow())
    >>> ComparisonDisplay.from_table(table, ax=Figure().add_subplot()).metric
    'log_score'
    """

    names: list[str]
    statuses: list[str]
    values: FloatArray
    metric: str

    @classmethod
    def from_estimators(
        cls,
        estimators: Mapping[Any, Any] | Iterable[Any],
        data: FailureData | ArrayLike,
        *,
        cv: Any = "prequential",
        metric: str | None = None,
        unit: str | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Compare estimators, and draw them ranked by the measure.

        Parameters
        ----------
        estimators, data, cv
            As in `plpkit.model_selection.compare`.
        metric, unit, ax
            As in `from_table`; the unit is by default that of the data.
        """
        rank_by = "auto" if metric is None else check_option("metric", metric, _LABELS)
        table = compare(estimators, data, cv=cv, rank_by=rank_by)
        return cls.from_table(table, unit=unit_of(data, unit), ax=ax)

    @classmethod
    def from_table(
        cls,
        table: pd.DataFrame,
        *,
        metric: str | None = None,
        unit: str | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Draw a comparison that is already made.

        Parameters
        ----------
        table : DataFrame
            The result of `plpkit.model_selection.compare`.
        metric : str, optional
            The column to draw; by default the one that the table is ranked by.
        unit : str, optional
            The unit of time, for the measures that have one.
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.
        """
        if not (isinstance(table, pd.DataFrame) and "status" in table and len(table)):
            raise ValueError("table is not a comparison. Pass the result of compare.")
        measures = [name for name in _LABELS if name in table]
        metric = check_option("metric", metric or table.attrs.get("ranked_by"), measures)
        names, statuses = list(map(str, table.index)), table["status"].tolist()
        return cls(names, statuses, table[metric].to_numpy(float), metric, unit=unit).plot(ax)

    def _draw(self, ax: Axes) -> None:
        # Dots and not bars, because a log score or an AIC has no natural zero.
        rows, drawn = range(len(self.names)), np.isfinite(self.values)
        ax.plot(self.values[drawn], np.flatnonzero(drawn), "o", color=BLUE, markersize=7)
        for row, value, status in zip(rows, self.values, self.statuses, strict=True):
            note = _note(value, status)
            if np.isfinite(value):
                above: dict[str, Any] = {"xytext": (0, 6), "textcoords": "offset points"}
                ax.annotate(note, (value, row), ha="center", fontsize="small", **above)
            else:
                colour = VERMILION if status == "failed" else GREY
                place = ax.get_yaxis_transform()
                ax.text(0.02, row, note, transform=place, va="center", color=colour, style="italic")
        if self.metric == "bias":
            ax.axvline(0, color=GREY, linewidth=0.8)
        if not drawn.any():
            ax.set_xticks([])
        ax.margins(x=0.2)
        ax.ticklabel_format(axis="x", useOffset=False)
        ax.locator_params(axis="x", nbins=4)
        ax.set_yticks(rows, [plain(name) for name in self.names])
        ax.set_ylim(len(rows) - 0.5, -0.7)
        ax.set_xlabel(_LABELS[self.metric].format(unit=plain(self.unit or "time units")))


def _note(value: float, status: str) -> str:
    if status == "failed":
        return "failed"
    if np.isnan(value):
        return "does not apply"
    text = number(value).replace("-", "−").replace("inf", "∞")
    return f"{text} (partial)" if status == "partial" else text
