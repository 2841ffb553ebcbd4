"""Reading and writing files. These modules import the case model and the terms."""
