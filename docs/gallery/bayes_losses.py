"""A search over Bayes losses: why it only tunes a bias, and what to do in its place.

The data are Crow's 40 failures. The picture is saved as bayes_losses.png.
"""

import warnings

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import brentq
from sklearn.model_selection import GridSearchCV

from plpkit import PLPBayes, datasets, metrics, priors
from plpkit.model_selection import compare, forward_folds

data = datasets.load_crow()
X, y, cv = forward_folds(data)

# The tempting way. Every candidate has the same posterior, and picks another point of it.
grid = {"f1": [1, 3, 10, 30, 100], "f2": [1, 3, 10, 30, 100]}
scorers = {"log score": metrics.log_scorer, "MSE": metrics.mse_scorer, "MMRE": metrics.mmre_scorer}
winners = {}
for name, scorer in scorers.items():
    search = GridSearchCV(PLPBayes(loss="higgins_tsokos"), grid, scoring=scorer, cv=cv)
    with warnings.catch_warnings(action="ignore"):  # of the NaN scores, which are counted below
        search.fit(X, y)
    winners[name] = search.best_estimator_.beta_
    print(f"By {name}: {search.best_params_}, beta = {winners[name]:.2f}")
scores = search.cv_results_["mean_test_score"]
print(f"{np.isnan(scores).sum()} of {len(scores)} candidates score NaN.")

# The sound way, first step: compare a few priors that were written down before the test.
# Keep the neutral one unless it trails by two standard errors.
candidates = {
    "Jeffreys": PLPBayes(),
    "growth expected": PLPBayes(priors.Gamma(12, 20)),  # β about 0.6
    "none expected": PLPBayes(priors.Gamma(20, 20)),  # β about 1
}
table = compare(candidates, data, cv=cv)
shortfall = table["log_score"].max() - table.loc["Jeffreys", "log_score"]
chosen = table.index[0] if shortfall > 2 * table.loc["Jeffreys", "std_error"] else "Jeffreys"


def loss(error: np.ndarray | float, f1: float, f2: float = 1.0) -> np.ndarray | float:
    """Return the Higgins-Tsokos loss of an estimate that is too high by `error`."""
    return (f1 * np.exp(f2 * error) + f2 * np.exp(-f1 * error)) / (f1 + f2) - 1


# Second step: take the loss from the costs. A low β flatters the design, so suppose that an
# estimate 0.1 too low costs twice as much as one 0.1 too high.
f1 = brentq(lambda f1: loss(-0.1, f1) - 2 * loss(0.1, f1), 1, 50)
model = candidates[chosen].set_params(loss="higgins_tsokos", f1=f1).fit(data)
low, high = model.interval("beta")
print(f"Prior: {chosen}. From the costs: f1 = {f1:.1f}, beta = {model.beta_:.2f}")
print(f"95% credible interval, whatever the loss: {low:.2f} to {high:.2f}")

figure = Figure(figsize=(10, 3.6), layout="constrained")
left, right = figure.subplots(1, 2)
betas = np.linspace(0.2, 0.95, 200)
left.fill_between(betas, model.posterior_.pdf(betas), color="0.88", label="Posterior")
for k, (name, beta) in enumerate(winners.items()):
    left.axvline(beta, color=f"C{k}", linestyle=["--", "-.", ":"][k], label=f"Best by {name}")
left.axvline(model.beta_, color="black", label="From the costs")
left.set(xlabel="β", ylabel="Density", ylim=(0, None))
left.set_title("One posterior, and each scorer's favourite", loc="left")
errors = np.linspace(-0.15, 0.15, 101)
right.plot(errors, loss(errors, f1), color="black")
right.plot([-0.1, 0.1], loss(np.array([-0.1, 0.1]), f1), "o", color="black")
right.set(xlabel="Estimate less true β", ylabel="Loss", ylim=(0, None))
right.set_title("A loss under which too low costs double", loc="left")
left.legend(frameon=False)
for ax in (left, right):
    ax.spines[["top", "right"]].set_visible(False)
figure.savefig("bayes_losses.png", dpi=110)
