"""The files of DNV's WindFarmer."""
