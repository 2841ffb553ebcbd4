"""What all maps of a case share."""
