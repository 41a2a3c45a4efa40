"""The fuel cell and its load, as a part of several plants."""
