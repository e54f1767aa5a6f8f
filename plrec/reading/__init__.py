"""Files to the lifted task: the one layer that sees users' text."""
