"""Ours, not the papers': the seasonal balance and seasonal floods."""
