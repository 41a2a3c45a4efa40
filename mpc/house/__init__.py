"""The controllers of `house`."""
