"""The controllers of `offshore`."""
