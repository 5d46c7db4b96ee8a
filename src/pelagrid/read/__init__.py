"""Files and in-memory objects in, layers out."""
