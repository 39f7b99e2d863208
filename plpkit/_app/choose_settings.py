"""Ask what to work out, and with which model."""

from datetime import date
from typing import Any, TypeVar

import streamlit as st

from plpkit import FailureData, PLPBayes
from plpkit._app.fields import DATES, label
from plpkit._data.facts import is_dated, known_splits
from plpkit._options import MODELS, PERIODS
from plpkit._report.inputs import ESTIMATORS, Settings

T = TypeVar("T")

_LEVELS = {level: f"{level:.0%}" for level in (0.8, 0.9, 0.95, 0.99)}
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

    def day(label: str, key: str) -> date | None:
        return st.date_input(label, None, key=f"{key} {identity}", **DATES)

    st.header("Questions", anchor=False)
    asked: dict[str, Any] = {}
    asked["horizon"] = amount(f"Look ahead by{unit}", "Forecast the failures in this time.")
    if is_dated(data):
        asked["horizon"] = asked["horizon"] or day("or until", "horizon date")
        every = st.selectbox("List the forecast by", PERIODS, None, key=f"every {identity}")
        asked |= {"every": every, "changed": day("Test a change made on", "changed")}
        asked["as_of"] = day("Report as of", "as of")
    else:
        steps = amount(f"List the forecast in steps of{unit}", "Split the failures to come.")
        age = amount(f"Test a change made at age{unit}", "Did it help?")
        asked |= {"every": steps, "changed": age}
        asked["as_of"] = amount(f"Report as of age{unit}", "Leave out all that came later.")
    asked["target_mtbf"] = amount(f"MTBF goal{unit}", "Is it met, and when will it be?")
    if data.n_systems > 1 and (splits := known_splits(data)):
        title = "Split the fleet's failures by"
        asked["by"] = st.selectbox(title, splits, None, label, f"by {identity}")
    asked["level"] = _option("Confidence", "level", _LEVELS, Settings.level)
    asked["side"] = _option("Bounds on MTBF and reliability", "side", _SIDES, "both")
    with st.expander("Overhaul"):
        costs = "With both costs, find the best age to overhaul."
        asked["repair_cost"] = amount("Cost of a repair", costs)
        asked["overhaul_cost"] = amount("Cost of an overhaul", costs)
    with st.expander("Model"):
        models = {"auto": "Picked by rule", **MODELS}
        asked["model"] = _option("Model", f"model {identity}", models, "auto")
        if data.n_systems > 1:
            asked["pool"] = _option("Prototypes", f"pool {identity}", _POOLS, "") or None
        asked["estimators"] = st.checkbox("Show other estimators", key="estimators")
        others = {key: name for key, name in ESTIMATORS.items() if key != "mle"}
        asked["alternative"] = _option("Second opinion", "estimator", others, Settings.alternative)
        if asked["alternative"] == "bayes":
            asked["bayes"] = _choose_bayes()
    # Whoever sets the second opinion wants to see it.
    asked["estimators"] |= repr(asked.get("bayes")) != repr(PLPBayes())
    return Settings(**asked)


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


def _option(label: str, key: str, names: dict[T, str], default: T) -> T:
    keys = list(names)
    return st.selectbox(label, keys, keys.index(default), names.__getitem__, key=key)
