"""Optimal planning under observations, for the exact methods."""
