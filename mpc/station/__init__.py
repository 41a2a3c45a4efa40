"""Controllers for the refuelling station."""
