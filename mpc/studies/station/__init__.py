"""The controllers of Flamm et al. (2021), and the simple rules that they are compared with."""

GENERAL_CONTROLLERS = ("mpc", "mpc-stochastic")
