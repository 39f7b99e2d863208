"""TODO."""

from plpkit._processes.power_law import PowerLawProcess as PowerLawProcess  # pickles look here
