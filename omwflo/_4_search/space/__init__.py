"""The feasible layouts of a problem: legal moves, repair and starting layouts. No OpenMDAO."""
