"""Where ranges and fishing meet."""
