"""Hides the extra `mdf` from the commands that tests start, since python-can would spend a second on importing it."""

raise ModuleNotFoundError("No module named 'asammdf'", name="asammdf")
