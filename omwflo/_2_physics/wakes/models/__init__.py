"""Wake models, one to a file. ``WakeModel`` says what a model provides."""
