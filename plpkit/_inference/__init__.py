"""Confidence and prediction intervals, written once for all models."""
