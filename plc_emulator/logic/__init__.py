"""What the PLC decides. Deterministic, with no I/O and no wall clock."""
