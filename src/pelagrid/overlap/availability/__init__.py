"""Type 1 and Type 2 availability: the calculation, its result and its figures."""
