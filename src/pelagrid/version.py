"""The package's version, where the lowest layers can import it."""

__version__ = "0.1.0"
