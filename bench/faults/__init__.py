"""Faults: what kinds there are, when they are active, and what they do to sensors, wires and forecasts."""
