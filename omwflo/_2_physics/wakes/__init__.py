"""The wake models, one formula to a file, and the solvers that apply them to a farm."""
