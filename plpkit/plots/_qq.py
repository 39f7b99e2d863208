"""The gaps against what the model expects of them."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from plpkit._data import FailureData, as_failure_data
from plpkit._data.facts import table_of
from plpkit._utils.typing import FloatArray
from plpkit.plots._display import Axes, Display, OptionalAxes
from plpkit.plots._marks import BLUE, draw_diagonal, draw_points, thin
from plpkit.plots._model import check_model, name_of
from plpkit.plots._text import plain


@dataclass(kw_only=True, eq=False, repr=False)
class QQDisplay(Display):
    """The failures expected during each gap, against the quantiles of a unit exponential.

    If the model holds, the points follow the diagonal. A cut-off spell gets no point, but moves
    the quantiles of the longer gaps as in Nelson's hazard plot.

    Attributes
    ----------
    theoretical, observed : ndarray of shape (n_failures,)
        The two coordinates, in increasing order.
    ax_, figure_ : matplotlib Axes and Figure
        Where it was drawn.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from plpkit import PLPMLE
    >>> times = [3, 10, 24, 60]
    >>> display = QQDisplay.from_estimator(PLPMLE().fit(times), times, ax=Figure().add_subplot())
    >>> display.theoretical.round(2)
    array([0.25, 0.58, 1.08, 2.08])
    """

    theoretical: FloatArray
    observed: FloatArray
    name: str

    @classmethod
    def from_estimator(
        cls,
        model: Any,
        data: FailureData | ArrayLike,
        *,
        ax: OptionalAxes = None,
        name: str | None = None,
    ) -> Self:
        """Draw a log's exact failure times, as a fitted model transforms them.

        Parameters
        ----------
        model, data, ax, name
            As in `CumulativeFailuresDisplay.from_estimator`.
        """
        model = check_model(model, data := as_failure_data(data))
        if data.is_grouped or data.n_failures == 0:
            raise ValueError(
                "A Q-Q plot needs exact failure times, and these data have none. For grouped "
                "counts, use plpkit.stats.chi_square_test."
            )
        table, spells = table_of(data), model._read_spells(data)
        expected = -model._one_step_ahead(spells).log_survival
        order = np.lexsort((table.failures == 0, expected))
        ended, at_risk = table.failures[order] > 0, np.arange(len(order), 0, -1)
        return cls(
            theoretical=np.cumsum(1 / at_risk[ended]),
            observed=expected[order][ended],
            name=name_of(model, name),
        ).plot(ax)

    def _draw(self, ax: Axes) -> None:
        kept, label = thin(self.observed), f"Gaps under {plain(self.name)}"
        draw_points(ax, self.theoretical[kept], self.observed[kept], label, color=BLUE)
        draw_diagonal(ax, max(self.theoretical[-1], self.observed[-1]), "Perfect fit")
        ax.set(xlabel="Quantile of the unit exponential", ylabel="Failures expected during the gap")
