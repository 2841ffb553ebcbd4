"""Access roads: where they can be built, and a short network of them."""
