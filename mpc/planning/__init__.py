"""The plan of the controller `mpc`: a Pyomo block for each group of devices, joined by two balances."""
