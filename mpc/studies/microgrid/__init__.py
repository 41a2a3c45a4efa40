"""The controllers of `microgrid`."""
