"""Caution about the stretches of a log where records seem to be missing, with their remedies."""

import math
from typing import Any

import pandas as pd

from plpkit import stats
from plpkit._reader.errors import Doubt, Remedy
from plpkit._report.inputs import Log
from plpkit._report.remarks import Remarks
from plpkit._report.schema import Gap
from plpkit._utils.text import count

_SIGNS = {
    "thin_start": "The records seem to begin late",
    "hole": "Records seem to be missing",
    "thin_end": "The records seem to stop early",
}
_IF_SO = "if that time was not observed"


def find_gaps(log: Log, remarks: Remarks) -> list[Gap]:
    """Return the stretches, and note a caution for each."""
    gaps = []
    for kind, start, end, observed, expected in stats.check_log(log.data).itertuples(index=False):
        gaps.append(gap := Gap(kind, *_edges(start, end), observed, expected))
        first, last = (str(each).removesuffix(".0") for each in (gap.start, gap.end))
        since, until = (x if isinstance(gap.end, str) else float(x) for x in (last, first))
        remedy = Remedy("pauses", f"{first}..{last}", _IF_SO)
        if kind == "thin_start" and "since" in log.cuts:
            remedy = Remedy("since", since, _IF_SO)
        elif kind == "thin_end" and "end" in log.cuts:
            skip = f"with {log.wording.spell(Remedy('bad_rows', 'skip', ''))} " * (observed > 0)
            remedy = Remedy("end", until, skip + _IF_SO)
        found = f"only {count(observed, 'failure')}" if observed else "no failures"
        cause = (
            f"{_SIGNS[kind]}: the log has {found} between {first} and {last}, where the rest of "
            f"it suggests {expected:,.0f} or more. Every figure takes that lull as real."
        )
        remarks.note("reading", Doubt(cause, (remedy,)).worded(log.wording))
    return gaps


def _edges(start: Any, end: Any) -> tuple[Any, Any]:
    """Return a stretch's ends as a user would type them, with no failure at its edges inside."""
    if not isinstance(start, pd.Timestamp):
        scale = 10 ** max(0, 3 - math.floor(math.log10(end - start)))
        return math.ceil(round(start * scale, 6)) / scale, math.floor(round(end * scale, 6)) / scale
    step = "D" if end - start > pd.Timedelta(days=20) else "s"
    first, last = (str(x).removesuffix(" 00:00:00") for x in (start.ceil(step), end.floor(step)))
    return first, last
