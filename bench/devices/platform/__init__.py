"""Wind turbines and wave converters."""
