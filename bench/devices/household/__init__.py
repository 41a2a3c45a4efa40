"""A household with its PV."""
