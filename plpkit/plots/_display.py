"""What every display shares: where it draws, and the frame around the picture."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeAlias, dataclass_transform

from plpkit._utils.extras import require

if TYPE_CHECKING:
    import matplotlib.axes

    Axes: TypeAlias = matplotlib.axes.Axes
else:
    Axes = Any

OptionalAxes: TypeAlias = Axes | None


@dataclass_transform(kw_only_default=True, eq_default=False)
class Display(ABC):
    """Numbers that can be drawn. A subclass declares them as fields, and implements `_draw`."""

    _legend: ClassVar[dict[str, Any]] = {"loc": "best"}

    def __init_subclass__(cls) -> None:
        dataclass(kw_only=True, eq=False, repr=False)(cls)

    @abstractmethod
    def _draw(self, ax: Axes) -> None:
        """Draw the numbers, and label the axes."""

    def plot(self, ax: OptionalAxes = None) -> Self:
        """Draw the display, and set `ax_` and `figure_`.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default a new pyplot figure. Given one, pyplot is never used.

        Returns
        -------
        self
        """
        if ax is None:
            ax = require("matplotlib.pyplot", "report").subplots(layout="constrained")[1]
        elif not isinstance(ax, require("matplotlib.axes", "report").Axes):
            raise ValueError(
                f"ax must be one Matplotlib Axes, got {type(ax).__name__}. "
                "Pass figure.add_subplot(), or one element of what subplots returns."
            )
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(color="0.9", linewidth=0.6)
        ax.set_axisbelow(True)
        self._draw(ax)
        draw_legend(ax, **self._legend)
        self.ax_, self.figure_ = ax, ax.figure
        return self


def draw_legend(ax: Axes, **placing: Any) -> None:
    """Draw the legend, if anything has a label."""
    if legend_labels(ax):
        # Without a frame, a marker in the legend could pass for an observation.
        ax.legend(fontsize="small", edgecolor="0.85", framealpha=0.9, **placing)


def legend_labels(ax: Axes) -> list[str]:
    """Return the labels of what the axes hold so far."""
    return ax.get_legend_handles_labels()[1]
