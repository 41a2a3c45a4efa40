"""A room with electric radiators, which takes the heat of the other devices."""
