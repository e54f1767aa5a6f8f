"""Finding, solving and checking the encodings."""
