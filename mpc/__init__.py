"""The built-in controllers. They run as `python -P -m mpc`, and reach the plant only over the wire."""
