"""Seeded simulations, in which no run may go missing."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from plpkit.simulation import monte_carlo

SEED = 0


def run(estimators: Mapping[str, Any], **design: Any) -> pd.DataFrame:
    """Return `monte_carlo`'s table, unless a failed fit would have left a mean incomplete."""
    results = monte_carlo(estimators, random_state=SEED, **design)
    if results["n_failed"].any():
        raise RuntimeError(f"Some fits failed:\n{results[['n_failed', 'reason']].to_string()}")
    return results
