"""Methods as plain algorithms. None of them imports OpenMDAO."""
