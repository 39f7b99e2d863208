"""Draw the pictures in docs/images, from the bundled data: python -m docs.studies.pictures."""

from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from plpkit import (
    PLPMLE,
    ControlChart,
    CountRegressor,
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
from plpkit.model_selection import count_table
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


def read_pumps(covariates: list[str]) -> FailureData:
    """Return the simulated plant's repairs."""
    return read_failures(
        example_file("pump_orders"),
        where={"Type": "Repair"},
        assets=example_file("pump_register"),
        covariates=covariates,
        since="2022-01-01",
        end="2025-12-31",
    )


def forecast() -> Figure:
    """Return the plant's repairs by quarter, and next year's."""
    data, figure = read_pumps([]), Figure(figsize=(8, 3.2), layout="constrained")
    model, ax = PLPForecaster().fit(data), figure.add_subplot()
    plots.ForecastDisplay.from_estimator(model, data, "2027-01-01", every="quarter", ax=ax)
    return figure


def months() -> Figure:
    """Return the plant's months, as docs/scikit-learn.md draws them."""
    options = {"where": {"Type": "Repair"}, "since": "2022-01-01", "end": "2026-01-01"}
    orders, register = example_file("pump_orders"), example_file("pump_register")
    data = read_failures(orders, assets=register, covariates=["Flow", "Site"], **options)
    model, ax = PLPForecaster().fit(data), Figure((7, 3), layout="constrained").add_subplot()
    return plots.ForecastDisplay.from_estimator(
        model, data, "2027-01-01", every="month", ax=ax
    ).figure_


def systems() -> Figure:
    """Return the plant's ranking for next year, and how that of a year ago did."""
    data, figure = read_pumps(["Site", "Flow"]), Figure(figsize=(9, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    plots.SystemForecastDisplay.from_estimator(PLPForecaster().fit(data), data, 365, ax=left)
    rows, counts, _ = count_table(data, "364D", ["2025-01-01"])
    model = CountRegressor(horizon="364D", system="system").fit(data.until("2025-01-01"))
    plots.CaptureCurveDisplay.from_predictions(counts, model.predict(rows), name="2025", ax=right)
    return figure


def modes() -> Figure:
    """Return the trucks' modes."""
    options = {"origin": "2021-01-01", "end": "2026-01-01", "mode": "Mode", "downtime": "Restored"}
    data = read_failures(example_file("truck_orders"), where={"Work": "Repair"}, **options)
    figure = Figure(figsize=(6.4, 2.6), layout="constrained")
    return plots.ModeTrendsDisplay.from_data(data, ax=figure.add_subplot()).figure_


def gallery() -> Figure:
    """Return one picture of each display that has none in a guide."""
    data = load_crow()
    mle, bayes = PLPMLE().fit(data), PLPBayes(Gamma(30, 45)).fit(data)
    rivals = {"MLE": mle, "Bayes": bayes, "Regression": PLPRegression(), "Linear": LinearMTBF()}
    figure = Figure(figsize=(12, 16), layout="constrained")
    axes = iter(figure.subplots(5, 3).flat)
    displays = [
        plots.CumulativeFailuresDisplay.from_estimator(mle, data, ax=next(axes)),
        plots.DuaneDisplay.from_estimator(mle, data, ax=next(axes)),
        plots.MeanCumulativeDisplay.from_data(load_three_systems(), ax=next(axes)),
    ]
    for curve in (plots.MTBFDisplay, plots.IntensityDisplay, plots.ReliabilityDisplay):
        displays.append(curve.from_estimator(mle, name="MLE", ax=next(axes)))
        curve.from_estimator(bayes, name="Bayes", level=None, ax=displays[-1].ax_)
    displays += [
        plots.QQDisplay.from_estimator(mle, data, ax=next(axes)),
        plots.UPlotDisplay.from_estimator(mle, data, ax=next(axes)),
        plots.ControlChartDisplay.from_estimator(ControlChart().fit(data), ax=next(axes)),
        plots.PosteriorDisplay.from_estimator(bayes, ax=next(axes)),
        plots.ComparisonDisplay.from_estimators(rivals, data, ax=next(axes)),
    ]
    pumps = read_pumps(["Site"])
    frailty = PLPFrailty().fit(pumps)
    displays += [
        plots.BacktestDisplay.from_estimator(PLPForecaster(), data, ax=next(axes)),
        plots.WorstSystemsDisplay.from_estimator(frailty, ax=next(axes)),
        plots.CoefficientsDisplay.from_estimator(frailty, ax=next(axes)),
        plots.EventsDisplay.from_data(pumps, n_systems=12, ax=next(axes)),
    ]
    for display in displays:
        display.ax_.set_title(type(display).__name__, loc="left", fontweight="bold")
    return figure


def save(figure: Figure, name: str, dpi: int) -> None:
    """Write a PNG with a palette, which is a third of the size."""
    path = IMAGES / name
    figure.savefig(path, dpi=dpi)
    with Image.open(path) as image:
        small = image.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE)
    small.save(path, optimize=True)
    print(f"{name}: {path.stat().st_size // 1000} KB")


if __name__ == "__main__":
    save(crow(), "crow.png", dpi=160)
    save(forecast(), "forecast.png", dpi=140)
    save(months(), "months.png", dpi=120)
    save(systems(), "systems.png", dpi=120)
    save(modes(), "modes.png", dpi=120)
    save(gallery(), "plots.png", dpi=100)
