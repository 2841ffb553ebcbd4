"""A whole optimisation in one call, which builds the OpenMDAO problem and runs it."""
