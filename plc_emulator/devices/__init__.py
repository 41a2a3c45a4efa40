"""The emulated devices. Each is a dataclass of parameters and state, and plain functions that advance it.

The bench compiles those functions, so they use only numbers, `math`, and each other. None of them does any I/O.
"""
