"""Lay the report out as text, as HTML with plots, as a workbook or as JSON."""
