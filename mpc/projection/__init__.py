"""The projection, which moves the commands of all devices to the nearest admissible ones."""
