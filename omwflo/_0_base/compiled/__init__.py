"""How omwflo uses numba: the decorators, and explicit vector arithmetic."""
