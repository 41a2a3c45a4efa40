"""Turns the emulators' plain Python steps into machine code, and runs them for many seconds in one call."""
