"""Simulated failure logs, and studies of estimators on them."""

from plpkit.simulation._monte_carlo import monte_carlo, relative_efficiency, simulate

__all__ = ["monte_carlo", "relative_efficiency", "simulate"]
