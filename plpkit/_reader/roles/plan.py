"""All that is decided about the tables before their cells are read."""

from typing import Any, NamedTuple

from plpkit._reader.roles.filters import Filter
from plpkit._reader.roles.roles import Roles


class Plan(NamedTuple):
    """How the tables are to be read."""

    log: Roles
    register: Roles | None
    filters: list[Filter]
    preventive: list[Filter]
    end: Any  # what the option holds besides a column: an age, a date, a mapping, LAST or None
    is_dated: bool
