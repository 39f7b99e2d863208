"""Draw the pictures in docs/images, from the bundled data: python -m docs.studies.pictures."""

import contextlib
import runpy
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from plpkit import (
    PLPMLE,
    ControlChart,
    FailureData,
    LinearMTBF,
    PLPBayes,
    PLPForecaster,
    PLPFrailty,
    PLPRegression,
    plots,
    read_failures,
)
from plpkit.datasets import example_file, load_crow, load_three_systems
from plpkit.priors import Gamma

IMAGES = Path(__file__).resolve().parents[1] / "images"


def crow() -> Figure:
    """Return Crow's growth test with its forecast, beside the MTBF."""
    data = load_crow()
    model = PLPMLE().fit(data)
    figure = Figure(figsize=(9, 3.5), layout="constrained")
    left, right = figure.subplots(1, 2)
    plots.CumulativeFailuresDisplay.from_estimator(model, data, until=5000, ax=left)
    plots.MTBFDisplay.from_estimator(model, data, until=5000, ax=right)
    left.set_title(f"{data.n_failures} failures, and those to come", loc="left")
    right.set_title(f"MTBF has grown to {model.mtbf(data.end):.0f}", loc="left")
    return figure


def read_pumps() -> FailureData:
    """Return the simulated plant's repairs."""
    return read_failures(
        example_file("pump_orders"),
        where={"Type": "Repair"},
        assets=example_file("pump_register"),
        covariates=["Site"],
        since="2022-01-01",
        end="2025-12-31",
    )


def displays() -> Figure:
    """Return one picture of each display that has none in the gallery."""
    data = load_crow()
    mle, bayes = PLPMLE().fit(data), PLPBayes(Gamma(30, 45)).fit(data)
    rivals = {"MLE": mle, "Bayes": bayes, "Regression": PLPRegression(), "Linear": LinearMTBF()}
    figure = Figure(figsize=(12, 16), layout="constrained")
    axes = iter(figure.subplots(5, 3).flat)
    drawn = [
        plots.CumulativeFailuresDisplay.from_estimator(mle, data, ax=next(axes)),
        plots.DuaneDisplay.from_estimator(mle, data, ax=next(axes)),
        plots.MeanCumulativeDisplay.from_data(load_three_systems(), ax=next(axes)),
    ]
    for curve in (plots.MTBFDisplay, plots.IntensityDisplay, plots.ReliabilityDisplay):
        drawn.append(curve.from_estimator(mle, name="MLE", ax=next(axes)))
        curve.from_estimator(bayes, name="Bayes", level=None, ax=drawn[-1].ax_)
    drawn += [
        plots.QQDisplay.from_estimator(mle, data, ax=next(axes)),
        plots.UPlotDisplay.from_estimator(mle, data, ax=next(axes)),
        plots.ControlChartDisplay.from_estimator(ControlChart().fit(data), ax=next(axes)),
        plots.PosteriorDisplay.from_estimator(bayes, ax=next(axes)),
        plots.ComparisonDisplay.from_estimators(rivals, data, ax=next(axes)),
    ]
    pumps = read_pumps()
    frailty = PLPFrailty().fit(pumps)
    drawn += [
        plots.BacktestDisplay.from_estimator(PLPForecaster(), data, ax=next(axes)),
        plots.WorstSystemsDisplay.from_estimator(frailty, ax=next(axes)),
        plots.CoefficientsDisplay.from_estimator(frailty, ax=next(axes)),
        plots.EventsDisplay.from_data(pumps, n_systems=12, ax=next(axes)),
    ]
    for display in drawn:
        display.ax_.set_title(type(display).__name__, loc="left", fontweight="bold")
    return figure


def shrink(path: Path) -> None:
    """Give a PNG a palette, which makes it a third of the size."""
    with Image.open(path) as image:
        small = image.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE)
    small.save(path, optimize=True)
    print(f"{path.name}: {path.stat().st_size // 1000} KB")


def main() -> None:
    """Write every picture. The gallery's scripts each save their own in the current folder."""
    crow().savefig(IMAGES / "crow.png", dpi=160)
    displays().savefig(IMAGES / "plots.png", dpi=100)
    with contextlib.chdir(IMAGES):
        for script in sorted((IMAGES.parent / "gallery").glob("*.py")):
            runpy.run_path(str(script))
    for path in sorted(IMAGES.glob("*.png")):
        shrink(path)


if __name__ == "__main__":
    main()
