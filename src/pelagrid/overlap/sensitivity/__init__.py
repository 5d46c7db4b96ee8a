"""Availability under every convention: the calculation and its result."""
