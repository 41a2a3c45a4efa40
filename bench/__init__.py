"""The test bench: scenarios, the clock, checks, recordings, reports and the command line."""
