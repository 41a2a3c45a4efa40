"""The kind `fuel_cell`."""
