"""Running an experiment: the clock, the wiring, the child processes and the verdict."""
