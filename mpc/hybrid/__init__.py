"""Controllers for the station with a fuel cell on its tank."""
