"""Plane geometry: outlines, distances, lattices, rasters and spanning trees."""
