"""Scenarios: their keys, and how files and `--set` combine into one."""
