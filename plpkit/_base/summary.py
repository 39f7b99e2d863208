"""The tables that describe a fit."""

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from plpkit._numerics.elementary import exp
from plpkit._utils.checks import check_level
from plpkit._utils.text import printable
from plpkit._utils.typing import FloatArray, Floats


def coefficient_table(
    names: tuple[str, ...],
    estimates: FloatArray,
    errors: FloatArray,
    level: float,
    df: Floats = np.inf,
) -> pd.DataFrame:
    """Return the table of `coefficients`, by Student's t with these degrees of freedom."""
    margins = stdtrit(df, (1 + check_level(level)) / 2) * errors
    columns = {
        "estimate": estimates,
        "se": errors,
        "rate_ratio": exp(estimates),
        "low": exp(estimates - margins),
        "high": exp(estimates + margins),
        "pvalue": 2 * stdtr(df, -np.abs(estimates) / errors),
    }
    return pd.DataFrame(columns, index=pd.Index(names, name="covariate"))


def lay_out(
    title: str,
    estimates: dict[str, tuple[float, float | None]],
    measures: dict[str, float],
    effects: pd.DataFrame | None,
) -> str:
    """Return the text of `summary`."""
    has_errors = any(error is not None for _, error in estimates.values())
    rows = [("", "estimate", "std. error" if has_errors else "")]
    rows += [
        (name, f"{value:.6g}", "" if error is None else f"{error:.4g}")
        for name, (value, error) in estimates.items()
    ]
    rows += [(name, f"{value:.6g}", "") for name, value in measures.items()]
    width = max(len(name) for name, _, _ in rows)
    lines = [f"{name:<{width}} {value:>13} {error:>11}".rstrip() for name, value, error in rows]
    if effects is not None:
        lines += ["", f"{'':<{width}} {'rate ratio':>13} {'95% bounds':>22} {'p-value':>10}"]
        for name, ratio, low, high, pvalue in effects.iloc[:, 2:].itertuples():
            bounds = f"{low:.4g} to {high:.4g}"
            lines.append(f"{name:<{width}} {ratio:>13.4g} {bounds:>22} {pvalue:>10.2g}")
    return "\n".join([title, *map(printable, lines)])
