"""The test bench: scenarios, the clock, checks, recordings, reports and the command line."""

__version__ = "0.2.0"
