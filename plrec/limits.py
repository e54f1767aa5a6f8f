"""Limits on input. docs/input.md lists them."""

MIB = 1 << 20

FILE_BYTES = 32 * MIB
UNPACKED_BYTES = 256 * MIB
NESTING = 200
OPERATOR_SPLITS = 4096
GROUND_ACTIONS = 1_000_000
