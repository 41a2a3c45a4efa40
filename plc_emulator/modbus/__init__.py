"""How the PLC looks on the wire."""
