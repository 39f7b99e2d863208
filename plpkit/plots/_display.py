"""What every display shares: its axes, its legend, and the wording of its labels."""

from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeAlias, dataclass_transform

from plpkit._base.wrappers import innermost
from plpkit._utils.extras import require
from plpkit._utils.text import is_harmless, percent

_LONGEST = 48
_ZERO_WIDTH_SPACE = "\u200b"


if TYPE_CHECKING:
    import matplotlib.axes

    Axes: TypeAlias = matplotlib.axes.Axes
else:
    Axes = Any


@dataclass_transform(eq_default=False)
class Display(ABC):
    """Numbers that can be drawn. A subclass declares them as fields, and implements `_draw`."""

    _legend: ClassVar[dict[str, Any]] = {"loc": "best"}

    def __init_subclass__(cls) -> None:
        dataclass(eq=False, repr=False)(cls)

    @abstractmethod
    def _draw(self, ax: Axes) -> None:
        """Draw the numbers, and label the axes."""

    def plot(self, ax: Axes | None = None) -> Self:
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


class TimeDisplay(Display):
    """A display with an axis in a unit of time."""

    _: KW_ONLY
    unit: str | None

    def _in_unit(self, quantity: str) -> str:
        return f"{quantity} ({plain(self.unit or 'time units')})"


def draw_legend(ax: Axes, **placing: Any) -> None:
    """Draw the legend, if anything has a label."""
    if legend_labels(ax):
        # Without a frame, a marker in the legend could pass for an observation.
        ax.legend(fontsize="small", edgecolor="0.85", framealpha=0.9, **placing)


def legend_labels(ax: Axes) -> list[str]:
    """Return the labels of what the axes hold so far."""
    return ax.get_legend_handles_labels()[1]


def plain(text: Any) -> str:
    """Return text that Matplotlib shows as it is, on one line of bounded length."""
    words = "".join(char if is_harmless(char) else " " for char in str(text)).split()
    line = " ".join(words)
    if len(line) > _LONGEST:
        # Names that differ often do so at the end.
        line = f"{line[: _LONGEST // 2]}…{line[1 - _LONGEST // 2 :]}"
    # Matplotlib takes $ to open a formula, and keeps a label that starts with _ out of the legend.
    return (_ZERO_WIDTH_SPACE if line.startswith("_") else "") + line.replace("$", r"\$")


def name_of(estimator: Any, name: str | None = None) -> str:
    """Return what the legend calls an estimator."""
    return type(innermost(estimator)[0]).__name__ if name is None else str(name)


def unit_of(source: object, unit: str | None) -> str | None:
    """Return the unit that was asked for, else that of a log or a result, if it has one."""
    return getattr(source, "unit", None) if unit is None else unit


def bounds_label(level: float | None, side: str = "both", kind: str = "bounds") -> str:
    """Return what the legend calls a band. Without a level there is none."""
    name = kind if side == "both" else f"{side} bound"
    return "" if level is None else f"{percent(level)} {name}"


def number(value: float) -> str:
    """Return four significant digits, without an exponent at everyday sizes."""
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"
