"""Say what the fixes after a growth test will buy."""

import math

from plpkit._report.schema import Result
from plpkit._report.words.numbers import bounded, number
from plpkit._report.words.outline import Table
from plpkit._utils.text import count

MOST_ROWS = 10


def projection(result: Result) -> tuple[list[str], Table | None]:
    """Give the MTBF before and after the delayed fixes, and the modes that matter most."""
    if (growth := result.growth) is None:
        return [], None
    unit = result.data.unit
    sentences = [
        f"Fixing {count(len(growth.modes), 'mode')} after the test takes the MTBF from "
        f"{number(growth.demonstrated.estimate)} to {bounded(growth.projected, unit)}.",
    ]
    if math.isfinite(growth.potential.estimate):
        potential = bounded(growth.potential, unit)
        sentences.append(f"With the modes not yet seen fixed too, it could reach {potential}.")
    if len(growth.modes) > MOST_ROWS:
        sentences.append(f"These {MOST_ROWS} fixes buy most.")
    rows = [
        [each.mode, f"{each.failures:,}", f"{each.effectiveness:.0%}", number(each.gain)]
        for each in growth.modes[:MOST_ROWS]
    ]
    return sentences, Table(["Mode", "Failures", "Effectiveness", "Gain in MTBF"], rows)
