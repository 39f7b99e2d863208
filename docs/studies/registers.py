"""Which systems fail next, on real fleets with registers: CountRegressor beside two rivals.

Run ``python -m docs.studies.registers`` for the table in docs/evidence.md.
"""

import warnings

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.metrics import d2_tweedie_score, roc_auc_score

from docs.studies.table import Table
from docs.studies.windows import DATA
from plpkit import CountRegressor, FailureData, read_failures
from plpkit.metrics import capture_rate
from plpkit.model_selection import count_table

# The horizon, and as many windows as fit in the log with some history before them.
FLEETS = {
    "kitchener_mains": ("365D", 24),
    "us_reactor_event_reports": ("365D", 26),
    "lanl_unused_nodes": ("180D", 8),
    "washington_escalators": ("60D", 8),
}
N_TESTS = 3


def load(name: str) -> FailureData:
    """Return a log with every column of its register as a covariate, or as the size."""
    folder = DATA / "field" / "registers"
    units = pd.read_csv(folder / f"{name}.units.csv")
    columns = [column for column in units.columns[1:] if column != "size"]
    size = "size" if "size" in units else None
    log = folder / f"{name}.csv"
    return read_failures(log, assets=units, covariates=columns, size=size, unit="days")


def forecasts(data: FailureData, horizon: str, n_windows: int) -> pd.DataFrame:
    """Return the `counts` of the last windows, and each model's forecast from before them."""
    X, counts, folds = count_table(data, horizon, n_windows)
    table = X.drop(columns=["system", "origin"])
    table = table.astype(dict.fromkeys(table.select_dtypes(exclude="number"), "category"))
    boosting = HistGradientBoostingRegressor(
        loss="poisson", max_depth=4, l2_regularization=20, early_stopping=False, random_state=0
    )
    watched = X["age"] - X["system"].map(data.systems["start"])
    parts = []
    for train, test in folds[-N_TESTS:]:
        origin = X["origin"][test[0]]
        model = CountRegressor(horizon=horizon, system="system", handle_unknown="ignore")
        part = {"CountRegressor": model.fit(data.until(origin)).predict(X.iloc[test])}
        boosting.fit(table.iloc[train], counts[train])
        part["Poisson boosting"] = boosting.predict(table.iloc[test])
        # Each system's own rate so far, with one failure's worth of the fleet's.
        past, times = X["failures"][test].to_numpy(), watched[test].to_numpy()
        part["own rate"] = model.horizon_ * (past + 1) / (times + times.sum() / past.sum())
        parts.append(pd.DataFrame(part).assign(counts=counts[test], origin=origin))
    return pd.concat(parts)


def measure(found: pd.DataFrame, model: str) -> dict[str, str]:
    """Return the scores of one model. Those of the ranking are means over the windows."""
    windows = [(part["counts"], part[model]) for _, part in found.groupby("origin")]
    return {
        "D²": f"{d2_tweedie_score(found['counts'], found[model], power=1):.2f}",
        "AUC": f"{np.mean([roc_auc_score(y > 0, means) for y, means in windows]):.2f}",
        "in the worst tenth": f"{np.mean([capture_rate(*window) for window in windows]):.0%}",
        "expected / observed": f"{found[model].sum() / found['counts'].sum():.2f}",
    }


def main() -> None:
    """Print the table."""
    warnings.filterwarnings("ignore", "The fit saw no")
    rows = {}
    for name, (horizon, n_windows) in FLEETS.items():
        found = forecasts(load(name), horizon, n_windows)
        rows |= {f"{name}, {model}": measure(found, model) for model in found.columns[:-2]}
    print(Table("log and model", rows).to_markdown())


if __name__ == "__main__":
    main()
