"""Counts within a horizon, from raw rows: any of the other models, as a Poisson regressor."""
