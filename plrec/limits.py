"""Limits on input. docs/input.md lists them."""

MIB = 1 << 20
CHUNK_BYTES = 1 << 16  # how much is read between two checks

FILE_BYTES = 32 * MIB
UNPACKED_BYTES = 256 * MIB
NESTING = 200
OPERATOR_SPLITS = 4096
GROUND_ACTIONS = 1_000_000
