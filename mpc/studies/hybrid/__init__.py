"""The station's controllers, with a fuel cell on its tank."""

GENERAL_CONTROLLERS = ("mpc", "mpc-stochastic")
