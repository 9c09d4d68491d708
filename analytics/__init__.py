"""Walks, days, baselines and walk tests."""
