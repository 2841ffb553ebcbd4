"""The ``omwflo`` command: ``grammar`` defines it, and each command has a module with a ``run``."""
