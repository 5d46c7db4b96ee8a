"""The immutable inputs of an analysis. They are built from tables, never from paths."""
