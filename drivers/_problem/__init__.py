"""Reads a user's OpenMDAO problem, and runs a search on it under the driver contract."""
