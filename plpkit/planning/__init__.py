"""Decisions from a fit: how long to test, when to overhaul, and how many spares a fleet needs."""

from plpkit.planning._fleet import FleetForecast, forecast_fleet
from plpkit.planning._plans import Plan, optimal_overhaul, time_to_target

__all__ = ["FleetForecast", "Plan", "forecast_fleet", "optimal_overhaul", "time_to_target"]
