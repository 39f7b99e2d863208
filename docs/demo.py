"""Fit four estimators to Crow's 40 failures, compare them, and tune one. Run by `make demo`."""

import pandas as pd
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit, cross_validate

from plpkit import PLPMLE, PLPBayes, PLPNewton, PLPRegression
from plpkit.datasets import load_crow
from plpkit.metrics import SCORERS


def show(title: str, table: pd.DataFrame) -> None:
    """Print a titled table."""
    print(f"\n{title}\n\n{table.to_string(float_format='{:.5g}'.format)}")


def main() -> None:
    """Print the three tables."""
    X, y = load_crow(return_X_y=True)
    cv = TimeSeriesSplit(4)
    estimators = {
        "PLPMLE": PLPMLE(),
        "PLPRegression": PLPRegression(),
        "PLPNewton": PLPNewton(),
        "PLPBayes": PLPBayes(loss="higgins_tsokos"),
    }

    fits, scores = {}, {}
    for name, model in estimators.items():
        model.fit(X, y)
        fits[name] = {
            "beta": model.beta_,
            "theta": model.theta_,
            "MTBF now": model.mtbf(model.end_),
            "next gap": model.predict([[model.end_]]).item(),
            "AIC": model.aic_,
        }
        errors = cross_validate(model, X, y, cv=cv, scoring=SCORERS)
        scores[name] = {
            "log score": cross_validate(model, X, y, cv=cv)["test_score"].mean(),
            **{key.upper(): -errors[f"test_{key}"].mean() for key in ("mse", "meop", "mmre")},
        }
    show("Crow's 40 failures. Beta is below 1, so the system is improving.", pd.DataFrame(fits).T)
    show(
        "Cross-validation on later failures. A high log score and low errors are better.",
        pd.DataFrame(scores).T,
    )

    grid = {"f1": [0.5, 1, 2, 4, 8], "f2": [0.5, 1, 2, 4, 8]}
    search = GridSearchCV(estimators["PLPBayes"], grid, cv=cv).fit(X, y)
    results = pd.DataFrame(search.cv_results_["params"]).assign(
        score=search.cv_results_["mean_test_score"]
    )
    show(
        "GridSearchCV over the Higgins-Tsokos loss: the log score for each f1 and f2.",
        results.pivot(index="f1", columns="f2", values="score"),
    )
    print(f"\nBest: {search.best_params_}, which gives beta = {search.best_estimator_.beta_:.4f}.")


if __name__ == "__main__":
    main()
