"""Borders, spacing, repair and starting layouts, shared by all methods. No OpenMDAO."""
