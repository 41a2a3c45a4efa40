"""The controllers of `desalination`."""
