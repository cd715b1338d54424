"""Fetch and cache inputs from the web."""
