"""Observed flows: their statistics, and scores of estimates against them."""
