"""Checks that flag doubtful points, and the analyst's decisions on them."""
