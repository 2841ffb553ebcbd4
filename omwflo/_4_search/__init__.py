"""What all search methods share: evaluators, the clock, workers, and the gradient back end."""
