"""The best layout of each method, each with the command that made it."""
