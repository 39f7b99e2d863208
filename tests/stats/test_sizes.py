"""A quick run of the study behind the tables in docs/evidence.md."""

import pandas as pd
import pytest
from scipy.stats import binom, kstest

from docs.studies.sizes import CASES, DESIGNS, LEVEL, measure, pvalues, to_markdown

N_RUNS = 6
DESIGN = {design.name: design for design in DESIGNS}
each_case = pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)


@each_case
def test_size_over_all_designs(case):
    total = measure(N_RUNS, 0, [case]).query("quantity == 'size'")[["answered", "rejected"]].sum()
    assert total["answered"] >= 6 * N_RUNS
    assert total["rejected"] <= binom.ppf(0.995, total["answered"], LEVEL)


@each_case
def test_pvalues_are_uniform_for_a_short_log(case):
    found = pvalues(case, case.null, DESIGN["n ≈ 10, to a time"], 120, 0)
    assert kstest(found, "uniform").pvalue > 0.005


@each_case
def test_a_long_log_shows_the_alternative(case):
    found = pvalues(case, case.alternative, DESIGN["n ≈ 200, to a time"], 5, 0)
    assert (found <= LEVEL).sum() == 5


def test_the_table_shows_refusals():
    results = pd.DataFrame(
        {"test": list("ABC"), "answered": [200, 100, 0], "rejected": [9, 7, 0]}
    ).assign(quantity="size", design="short")
    assert to_markdown(results, 200).splitlines()[-1] == "| short | 4.5 | 7.0 (50) | – |"
