"""The Power Law Process (Crow-AMSAA, Duane) as scikit-learn estimators."""

import lazy_loader

from plpkit import _aliases

__version__ = "0.5.0"

# Each name in __init__.pyi is imported on first use, since scikit-learn is slow to load.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

_aliases.register(__all__)
