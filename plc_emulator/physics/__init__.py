"""What the equipment does. Deterministic, with no I/O and no wall clock."""
