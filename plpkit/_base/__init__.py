"""What every estimator shares: the base class, the reading of its inputs, and wrappers."""
