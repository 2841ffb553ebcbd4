"""The rules file, and the files that it refers to."""
