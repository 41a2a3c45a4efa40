"""The solar-hydrogen house."""
