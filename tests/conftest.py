import pytest
from hypothesis import settings

from plpkit import _core

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


WIDTHS = {"portable": 0, "avx2": 256, "avx512": 512}


@pytest.fixture(params=WIDTHS)
def all_loops(request):
    """Run a test on each set of loops, or the widest below it that this processor has."""
    before = _core.loops_in_use()
    _core.choose_loops(WIDTHS[request.param])
    yield
    _core.choose_loops(WIDTHS[before])
