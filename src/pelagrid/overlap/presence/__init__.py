"""The presence grid: the calculation and its result."""
