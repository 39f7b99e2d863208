"""The data model: failure logs, and the rows that estimators read."""

from plpkit._data.failure_data import FailureData, as_failure_data

__all__ = ["FailureData", "as_failure_data"]
