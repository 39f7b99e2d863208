"""Ask what to work out, and with which second estimator."""

import streamlit as st

from plpkit import PLPBayes
from plpkit._report import ESTIMATORS, Settings

_LEVELS = (0.8, 0.9, 0.95, 0.99)
_PRIORS = {
    "jeffreys": "Jeffreys (no prior knowledge)",
    "gamma": "Gamma",
    "inverse_gamma": "Inverse gamma",
    "burr": "Burr",
    "kernel": "Kernel density",
}
_LOSSES = {"squared_error": "Squared error", "higgins_tsokos": "Higgins-Tsokos"}


def choose_settings() -> Settings:
    """Return the settings. Times are in the unit of the log."""
    st.header("Questions", anchor=False)
    level = st.selectbox(
        "Confidence", _LEVELS, _LEVELS.index(Settings.level), "{:.0%}".format, key="level"
    )
    mission = _amount("Mission time", "mission", "Forecast over this much more time.")
    target = _amount("MTBF goal", "target_mtbf", "Find the age at which it is reached.")
    costs = "With both costs, find the best age to overhaul."
    repair = _amount("Cost of a repair", "repair_cost", costs)
    overhaul = _amount("Cost of an overhaul", "overhaul_cost", costs)

    st.header("Second opinion", anchor=False)
    others = {key: name for key, name in ESTIMATORS.items() if key != "mle"}
    alternative = _option("Estimator", "estimator", others, Settings.alternative)
    bayes = _choose_bayes() if alternative == "bayes" else PLPBayes()
    return Settings(level, mission, target, repair, overhaul, alternative, bayes)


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


def _amount(label: str, key: str, purpose: str) -> float | None:
    """Ask for a number above 0, which may be left out."""
    amount = st.number_input(label, 0.0, value=None, step=1.0, format="%g", help=purpose, key=key)
    return amount or None
