"""The controllers of the heated building."""
