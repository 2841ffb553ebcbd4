"""Reading and writing files. These modules depend on the case model alone."""
