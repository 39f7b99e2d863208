"""The papers' comparison: their estimators on one scale, on Crow's data and on simulated tests.

The picture is saved as papers.png.
"""

import pandas as pd
from matplotlib.figure import Figure

from plpkit import PLPMLE, PLPBayes, PLPNewton, PLPRegression, datasets, plots
from plpkit.model_selection import compare
from plpkit.simulation import monte_carlo

estimators = {
    "MLE": PLPMLE(),
    "unbiased MLE": PLPMLE(unbiased=True),
    "Duane regression": PLPRegression("cumulative"),
    "gap regression": PLPRegression("gap"),
    "Bayes": PLPBayes(loss="higgins_tsokos"),
}

# Each gap is forecast from the gaps before it. Newton's method finds the same MLE.
table = compare(estimators | {"Newton": PLPNewton()}, datasets.load_crow(), return_estimator=True)
table["beta"] = [model.beta_ for model in table["estimator"]]
digits = {"beta": 2, "mse": 0, "mmre": 2, "log_score": 2, "std_error": 2}
print(table[list(digits)].round(digits).to_string())

# Only a simulation knows the true β. No estimator is told the true θ.
truth = {"beta": 0.7, "theta": 1, "n_runs": 5000, "random_state": 0}
sizes = 10, 20, 40, 80, 160
studies = {n: monte_carlo(estimators, n_failures=n, **truth) for n in sizes}
errors = pd.DataFrame({n: study["beta_mse"] for n, study in studies.items()})
print("Least error in beta in the simulations:", *errors.idxmin().unique())

figure = Figure(figsize=(10, 3.6), layout="constrained")
left, right = figure.subplots(1, 2)
plots.ComparisonDisplay.from_table(table, ax=left)
left.set_title("Crow's 40 failures", loc="left")
for (name, row), marker in zip(errors.iterrows(), "osD^x", strict=True):
    right.loglog(row, marker=marker, fillstyle="none", label=name)
right.set_xticks(sizes, sizes)
right.set_xticks([], minor=True)
right.set(xlabel="Failures in a test", ylabel="Mean squared error of β")
right.set_title("Simulated tests with β = 0.7", loc="left")
right.spines[["top", "right"]].set_visible(False)
right.legend(frameon=False)
figure.savefig("papers.png", dpi=110)
