"""The analysis of a failure log, from the data to the report.

A `Study` checks the `Log` of `inputs` and picks one model for the headline. `analysis` puts the
`Settings` to it, and the `topics` fill in the `AnalysisResult` of `schema`. `document` gathers
their words under the `verdict`, and the `renderers` lay those out.
"""

from plpkit._report.inputs import Settings

__all__ = ["Settings"]
