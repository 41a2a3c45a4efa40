"""The station, with a fuel cell on its tank and a DC load that sells what the fuel cell makes."""
