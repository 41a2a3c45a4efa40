"""All that is behind CAN: a fuel cell, a DC load, their DBC, a hub and a typed client."""
