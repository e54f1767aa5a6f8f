"""Running many problems: what to run, where it runs, and the result file."""
