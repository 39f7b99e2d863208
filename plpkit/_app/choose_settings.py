"""Ask what to work out, and with which model."""

from datetime import date
from typing import Any

import streamlit as st

from plpkit import FailureData, PLPBayes
from plpkit._app.fields import DATES, label
from plpkit._data.facts import is_dated, known_splits
from plpkit._options import MODELS, PERIODS
from plpkit._report import ESTIMATORS, Settings

_LEVELS = (0.8, 0.9, 0.95, 0.99)
_SIDES = {"both": "Two-sided", "lower": "Lower only", "upper": "Upper only"}
_POOLS = {
    "": "Pool them if modes are classed",
    "auto": "Pool them: run together",
    "sequential": "Pool them: sequential",
    "none": "Keep them apart",
}
_PRIORS = {
    "jeffreys": "Jeffreys (no prior knowledge)",
    "gamma": "Gamma",
    "inverse_gamma": "Inverse gamma",
    "burr": "Burr",
    "kernel": "Kernel density",
}
_LOSSES = {"squared_error": "Squared error", "higgins_tsokos": "Higgins-Tsokos"}


def choose_settings(data: FailureData, identity: str) -> Settings:
    """Return the settings. The questions belong to one log, and are in its unit."""
    # A label is Markdown, so a unit that the user made up stays out of it.
    unit = f" ({data.unit})" if data.unit and data.unit.isalpha() else ""

    def amount(label: str, purpose: str) -> float | None:
        key = f"{purpose} {label.removesuffix(unit)} {identity}"
        return st.number_input(label, 0.0, None, None, 1.0, "%g", key, purpose) or None

    st.header("Questions", anchor=False)
    horizon: float | date | None = amount(
        f"Look ahead by{unit}", "Forecast the failures in this time."
    )
    if is_dated(data) and not horizon:
        horizon = st.date_input("or until", None, key=f"horizon date {identity}", **DATES)
    every: str | float | None
    changed: float | date | None
    if is_dated(data):
        every = st.selectbox("List the forecast by", PERIODS, None, key=f"every {identity}")
        changed = st.date_input("Test a change made on", None, key=f"changed {identity}", **DATES)
    else:
        every = amount(f"List the forecast in steps of{unit}", "Split the failures to come.")
        changed = amount(f"Test a change made at age{unit}", "Did it help?")
    target = amount(f"MTBF goal{unit}", "Is it met, and when will it be?")
    by = None
    if data.n_systems > 1 and (splits := known_splits(data)):
        by = st.selectbox("Split the fleet's failures by", splits, None, label, f"by {identity}")
    level = st.selectbox(
        "Confidence", _LEVELS, _LEVELS.index(Settings.level), "{:.0%}".format, key="level"
    )
    side: Any = _option("Bounds on MTBF and reliability", "side", _SIDES, "both")
    with st.expander("Overhaul"):
        costs = "With both costs, find the best age to overhaul."
        repair, overhaul = amount("Cost of a repair", costs), amount("Cost of an overhaul", costs)
    with st.expander("Model"):
        model = _option("Model", f"model {identity}", {"auto": "Picked by rule", **MODELS}, "auto")
        pool = _option("Prototypes", f"pool {identity}", _POOLS, "") if data.n_systems > 1 else ""
        others = {key: name for key, name in ESTIMATORS.items() if key != "mle"}
        alternative = _option("Second opinion", "estimator", others, Settings.alternative)
        bayes = _choose_bayes() if alternative == "bayes" else PLPBayes()
    return Settings(
        level=level,
        target_mtbf=target,
        repair_cost=repair,
        overhaul_cost=overhaul,
        alternative=alternative,
        bayes=bayes,
        horizon=horizon,
        every=every,
        changed=changed,
        by=by,
        side=side,
        model=model,
        pool=pool or None,
    )


def _choose_bayes() -> PLPBayes:
    prior = _option("Prior", "prior", _PRIORS, "jeffreys")
    if prior != "jeffreys":
        st.caption("This prior is fitted to the log itself, so the bounds come out too narrow.")
    loss = _option("Loss", "loss", _LOSSES, "squared_error")
    if loss == "squared_error":
        return PLPBayes(prior)
    f1, f2 = (
        st.number_input(name, 0.001, value=1.0, step=0.5, format="%g", help=effect, key=name)
        for name, effect in [("f1", "Larger raises β."), ("f2", "Larger lowers β.")]
    )
    return PLPBayes(prior, loss, f1, f2)


def _option(label: str, key: str, names: dict[str, str], default: str) -> str:
    keys = list(names)
    return st.selectbox(label, keys, keys.index(default), names.__getitem__, key=key)
