"""The analysis of a failure log, from the data to the report.

A `Study` checks the `Log` of `inputs` and picks one model for the headline. `answers` puts the
`Settings` to it and fills in the `AnalysisResult` of `schema`. `words` describes that result, and
the `renderers` lay it out.
"""

from plpkit._report.inputs import Settings

__all__ = ["Settings"]
