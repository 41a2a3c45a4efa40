"""The day-ahead schedules of Gabrielli et al. (2016), and the controllers that play them."""
