"""Electrolyzer fleets: `offshore` and `microgrid`."""
