import pytest
from hypothesis import settings

from plpkit import _core

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(params=["portable", "fastest"])
def both_loops(request):
    """Run a test on the portable loops, and on those chosen for this processor."""
    before = _core.loops_in_use()
    _core.choose_loops(request.param == "portable")
    yield
    _core.choose_loops(before == "portable")
