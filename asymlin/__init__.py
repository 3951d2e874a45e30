"""Check, solve and verify optimal savings problems."""

__version__ = "0.2.0"
