"""Time each job and its rivals, and check that they agree. No time makes a test fail."""

import functools

import pytest
from numpy.testing import assert_allclose

from benchmarks.jobs import JOBS

pytestmark = pytest.mark.filterwarnings("ignore")


@functools.cache
def built(title):
    return JOBS[title](1)


RIVALS = {title: rivals for title in JOBS if (rivals := built(title)[1])}
CONTESTS = [(title, name) for title, rivals in RIVALS.items() for name in (None, *rivals)]


@pytest.mark.parametrize(("title", "name"), CONTESTS, ids=lambda value: value or "plpkit")
# A machine's speed drifts, so each side is timed in several passes and its best one counts.
@pytest.mark.parametrize("timing_pass", range(4))
def test_speed(benchmark, timing_pass, title, name):
    ours, rivals = built(title)
    benchmark.group = title
    if name is None:
        assert_allclose(benchmark(ours), ours(), rtol=0)
    else:
        rival = rivals[name]
        benchmark.extra_info.update(name=name, target=rival.target, share=rival.share)
        assert_allclose(benchmark(rival.call), ours(), rtol=rival.rtol)
