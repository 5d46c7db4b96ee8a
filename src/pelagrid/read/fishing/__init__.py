"""The layouts in which fishing records are published.

A new layout is one module that defines a `Layout`, and one line in `registry`.
"""
