"""The suite `smoke`. conftest.py fills it with the hazards of the plant that is tested."""
