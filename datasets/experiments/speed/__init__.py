"""The benchmark behind `make speed`. It is no test: its figures depend on the machine."""
