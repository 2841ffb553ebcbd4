"""The quick, approximate solver with which searches try moves."""
