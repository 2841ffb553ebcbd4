"""Outlines and points from GIS files, in one system of metres."""
