"""The reverse-osmosis plants."""
