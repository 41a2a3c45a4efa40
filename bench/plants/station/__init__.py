"""The hydrogen refuelling station of Flamm et al. (2021)."""
