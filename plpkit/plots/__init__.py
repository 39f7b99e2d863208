"""Plots in scikit-learn's manner: a display holds the numbers, and `plot` draws them.

Build a display with its `from_...` method; the constructors, and any field that a docstring does
not name, are private. A model may be in a pipeline or search, and then takes its covariates as that
does. Drawing needs Matplotlib, which the `report` extra installs.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
