"""Targets for the hydrogen that is made and used in a run."""
