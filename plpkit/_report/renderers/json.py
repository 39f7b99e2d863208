"""Write the result for programs."""

import json
import math
from typing import Any

from plpkit._report.schema import AnalysisResult
from plpkit._report.verdict import all_cautions

FORMAT_VERSION = 1


def to_dict(result: AnalysisResult) -> dict[str, Any]:
    """Return plain values. A number that is not finite, such as an open bound, is None."""
    content = {"format_version": FORMAT_VERSION, "cautions": all_cautions(result), **vars(result)}
    return _strict(content)


def to_json(result: AnalysisResult) -> str:
    """Return the same as strict JSON in ASCII."""
    return json.dumps(to_dict(result), indent=2, allow_nan=False) + "\n"


def _strict(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, list):
        return [_strict(item) for item in value]
    if isinstance(value, dict):
        return {key.removesuffix("_"): _strict(item) for key, item in value.items()}
    return _strict(value._asdict()) if hasattr(value, "_asdict") else value
