"""A quick estimate of what moving one turbine does to any objective and its constraints."""
