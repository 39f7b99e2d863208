"""Fit four estimators to Crow's 40 failures, compare them, and run a search: `make demo`."""

import pandas as pd
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit, cross_validate

from plpkit import PLPMLE, PLPBayes, PLPNewton, PLPRegression
from plpkit.datasets import load_crow
from plpkit.metrics import SCORERS, log_scorer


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

    grid, winners = {"f1": [0.5, 1, 2, 4, 8], "f2": [0.5, 1, 2, 4, 8]}, {}
    scorers = {"log score": log_scorer, "MSE": SCORERS["mse"], "MMRE": SCORERS["mmre"]}
    for name, scorer in scorers.items():
        search = GridSearchCV(estimators["PLPBayes"], grid, scoring=scorer, cv=cv).fit(X, y)
        winners[name] = {**search.best_params_, "beta": search.best_estimator_.beta_}
    show("GridSearchCV over the Higgins-Tsokos loss, by each scorer.", pd.DataFrame(winners).T)
    print(
        "\nThe winners differ because this search only tunes a bias: the posterior stays the same."
        "\nSet f1 and f2 from your costs, as docs/gallery/bayes_losses.py does."
    )


if __name__ == "__main__":
    main()
