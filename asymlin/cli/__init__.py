"""The `asymlin` command. Nothing outside this package prints."""

from .application import app, main

__all__ = ["app", "main"]
