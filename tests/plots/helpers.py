import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from plpkit import FailureData

# Nobody is observed before age 10, or from 40 to 60.
PAUSED = FailureData.from_frame(
    pd.DataFrame(
        {
            "time": [12, 20, 33, 40, 65, 71, 90, 100],
            "event": [1, 1, 1, 0, 1, 1, 1, 0],
            "start": [10] * 4 + [60] * 4,
        }
    )
)
GROUPED = FailureData.from_counts([10, 20, 30, 40], [6, 0, 3, 2])
MIXED = FailureData.from_frame(
    pd.DataFrame(
        {
            "system": list("AAAAAABBB"),
            "time": [2, 5, 9, 14, 17, 20, 6, 25, 30],
            "event": [1, 1, 1, 1, 1, 0, 1, 1, 0],
            "hot": [1] * 6 + [0] * 3,
        }
    ),
    covariates=["hot"],
)


def new_axes():
    return Figure().add_subplot()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def artists(ax, label):
    return [each for each in [*ax.lines, *ax.collections] if each.get_label().startswith(label)]


def line(ax, label):
    """The x and y of the one line whose label starts so."""
    (found,) = artists(ax, label)
    return found.get_xydata().T


def band(ax, label):
    """The x, lower edge and upper edge of the one band whose label starts so."""
    (found,) = artists(ax, label)
    edges = pd.DataFrame(found.get_paths()[0].vertices).groupby(0)[1]
    return edges.min().index.to_numpy(), edges.min().to_numpy(), edges.max().to_numpy()


def shaded(ax):
    (found,) = artists(ax, "Not observed")
    return [np.unique(path.vertices[:, 0]).tolist() for path in found.get_paths()]


def power_law(times):
    """The maximum-likelihood β and mean function of one test that stopped at a failure."""
    beta = len(times) / np.log(times[-1] / times).sum()
    return beta, lambda t: len(times) * (t / times[-1]) ** beta
