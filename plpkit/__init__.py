"""The Power Law Process (Crow-AMSAA, Duane) as scikit-learn estimators."""

from plpkit import datasets
from plpkit._data import FailureData

__all__ = ["FailureData", "datasets"]
