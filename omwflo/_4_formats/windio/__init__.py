"""windIO plant files. ``system`` reads a whole one, and ``write`` writes one."""
