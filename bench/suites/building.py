"""The suite `building`. conftest.py fills it with the hazards of the plant that is tested."""
