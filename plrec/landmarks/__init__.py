"""Landmark graphs, the evidence for them, and the filter of Algorithm 1."""
