"""Repeated solves of one Pyomo model on HiGHS."""
