"""Karbasian and Ibrahim: Newton-Raphson on three systems."""

from docs.studies.table import Figure, Row, Table, beside
from plpkit import PLPNewton
from plpkit.datasets import load_three_systems

# Table 2: β and θ after each step.
_STEPS = (
    (0.736837559, 2.039875655),
    (0.900782511, 2.700238496),
    (0.945284096, 2.817096422),
    (0.948216430, 2.824709958),
    (0.948227903, 2.824738618),
    (0.948227904, 2.824738618),
)


def steps() -> Table:
    """Redo Table 2."""
    rows: dict[str, Row] = {}
    for step, ((beta, theta), theirs) in enumerate(zip(_fit().history_, _STEPS, strict=True), 1):
        rows[str(step)] = beside({"β": beta, "θ": theta}, theirs, ".9f")
    return Table("Step", rows)


def bounds() -> Table:
    """Redo the standard errors and the 95% bounds, which the paper gives twice."""
    model = _fit()
    errors = dict(zip(("beta", "theta"), model.standard_errors_, strict=True))

    def row(quantity: str, error: float, low: float, high: float, spec: str) -> Row:
        our_low, our_high = model.interval(quantity, method="fisher")
        return {
            "standard error": Figure(errors[quantity], error, ".3f"),
            "lower": Figure(float(our_low), low, spec),
            "upper": Figure(float(our_high), high, spec),
        }

    rows = {
        "β, Minitab": row("beta", 0.315, 0.494562, 1.81805, ".6g"),
        "θ, Minitab": row("theta", 1.475, 1.01515, 7.86008, ".6g"),
        "β, by hand": row("beta", 0.315, 0.49443, 1.81888, ".5f"),
        "θ, by hand": row("theta", 1.475, 1.81207, 7.86068, ".5f"),
    }
    return Table("95% Fisher bounds", rows)


def _fit() -> PLPNewton:
    return PLPNewton(init=(0.5, 1.0), safeguard=False).fit(load_three_systems())
