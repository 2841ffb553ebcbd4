"""What all layers use: errors, arrays, and the tools for compiled code."""
