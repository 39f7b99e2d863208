"""What was believed about β before the data, and after."""

from typing import Any, Self

import numpy as np

from plpkit._base.wrappers import innermost
from plpkit._models.power_law.bayes import Beliefs
from plpkit._utils.typing import FloatArray
from plpkit.plots._display import Axes, Display, number
from plpkit.plots._draw import BLUE, GREY, INK, VERMILION
from plpkit.priors import Jeffreys
from plpkit.priors._base import Prior
from plpkit.priors._resolve import draw

# The axis reaches out to show the prior, but by at most this many widths of the posterior.
_REACH = 2


class PosteriorDisplay(Display):
    """The prior and posterior densities of β, with the estimate.

    Attributes
    ----------
    beta, prior, posterior : ndarray of shape (n_points,)
        Values of β, and the two densities. An improper prior is scaled to fit the picture.
    estimate : float
        The model's `beta_`.
    ax_, figure_ : matplotlib Axes and Figure
        Where it was drawn.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from plpkit import PLPBayes, datasets, priors
    >>> model = PLPBayes(priors.Gamma(20, 30)).fit(datasets.load_crow())
    >>> display = PosteriorDisplay.from_estimator(model, ax=Figure().add_subplot())
    >>> print(np.trapezoid(display.posterior, display.beta).round(2))
    1.0
    """

    beta: FloatArray
    prior: FloatArray
    posterior: FloatArray
    estimate: float
    top: float
    prior_label: str
    posterior_label: str

    @classmethod
    def from_estimator(cls, bayes_model: Any, *, ax: Axes | None = None) -> Self:
        """Draw a fitted model's prior and posterior.

        Parameters
        ----------
        bayes_model : PLPBayes
            Fitted.
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.
        """
        prior, posterior, estimate, is_fitted, too_narrow = Beliefs.of(innermost(bayes_model)[0])
        low, quartile, high = np.asarray(posterior.ppf([1e-4, 0.25, 1 - 1e-4]))
        beta = np.union1d(np.linspace(low, high, 300), np.linspace(*_view(prior, low, high), 300))
        after, before = np.asarray(posterior.pdf(beta)), np.asarray(prior.pdf(beta))
        # With late entry, the posterior can have a spike at 0 that would flatten the rest.
        peak = min(after.max(), 3 * after[beta >= quartile].max())
        prior_label = "Prior, fitted to these data" if is_fitted else "Prior"
        if isinstance(prior, Jeffreys):
            before *= peak / 5 / prior.pdf(posterior.mean())
            prior_label = "Prior 1/β, at any scale"
        elif not isinstance(prior, Prior):
            # The model keeps only the part of a SciPy distribution that is above 0.
            before /= 1 - prior.cdf(0.0)
        top = 1.25 * np.clip(before.max(), peak, 1.5 * peak)
        posterior_label = "Posterior, too narrow: data used twice" if too_narrow else "Posterior"
        return cls(beta, before, after, estimate, top, prior_label, posterior_label).plot(ax)

    def _draw(self, ax: Axes) -> None:
        ax.plot(self.beta, self.prior, color=VERMILION, ls="--", lw=1.8, label=self.prior_label)
        ax.plot(self.beta, self.posterior, color=BLUE, lw=1.8, label=self.posterior_label)
        ax.fill_between(self.beta, self.posterior, color=BLUE, alpha=0.14, lw=0)
        label = f"Estimate, {number(self.estimate)}"
        ax.axvline(self.estimate, color=INK, linewidth=0.9, label=label)
        if self.beta[0] < 1 < self.beta[-1]:
            ax.axvline(1, color=GREY, linestyle=":", linewidth=1.2, label="No trend, β = 1")
        ax.set(xlabel="Shape β (below 1: improving)", ylabel="Probability density")
        ax.set_xlim(min(self.beta[0], self.estimate), max(self.beta[-1], self.estimate))
        ax.set_ylim(0, self.top)


def _view(prior: Any, low: float, high: float) -> tuple[float, float]:
    """Widen the posterior's range towards the bulk of the prior, so that a conflict shows."""
    width = high - low
    left, right = low - width / 10, high + width / 10
    if not isinstance(prior, Jeffreys):
        first, last = np.quantile(draw(prior, 2000, np.random.default_rng(0)), [0.02, 0.98])
        left = np.clip(first, low - _REACH * width, left)
        right = np.clip(last, right, high + _REACH * width)
    return max(left, low / 10), right
