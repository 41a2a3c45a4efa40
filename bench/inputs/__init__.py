"""Input series, and the files that they come from."""
