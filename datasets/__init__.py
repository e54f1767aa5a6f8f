"""Example problems, and the programs that fetch data and run experiments on it."""
