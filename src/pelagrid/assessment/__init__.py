"""A whole assessment: its file, running it, and its report."""
