"""What a user asks for in one call: ``load_case``, ``assess`` and ``optimize``."""
