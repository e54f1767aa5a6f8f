"""Searching real states: Fast Downward, samples of plans, and whole state spaces."""
