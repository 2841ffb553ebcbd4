"""Wake models, one to a file. ``base`` says what a model provides."""
