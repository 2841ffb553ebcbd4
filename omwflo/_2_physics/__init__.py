"""Wakes, power and energy as plain functions and numba kernels, with no OpenMDAO."""
