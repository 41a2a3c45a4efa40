"""The station's controllers, with a fuel cell on its tank."""
