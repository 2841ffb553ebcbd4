"""The collection network: routing it, and checking that it can be built."""
