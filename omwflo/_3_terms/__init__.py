"""Rules and costs: each gives a value and its partials for a design."""
