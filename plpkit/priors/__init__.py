"""Priors on the shape β, for `PLPBayes`. Any frozen SciPy distribution serves as well."""

from plpkit.priors._burr import Burr
from plpkit.priors._gamma import Gamma, InverseGamma, Jeffreys
from plpkit.priors._kernel import Kernel

__all__ = ["Burr", "Gamma", "InverseGamma", "Jeffreys", "Kernel"]
