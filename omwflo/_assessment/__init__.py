"""The figures of one design: its energy, how it keeps the rules, and what it costs."""
