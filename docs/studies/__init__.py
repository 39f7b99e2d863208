"""Simulations behind the figures in the documentation."""
