"""The version, below every layer so that any of them may import it."""

VERSION = "0.4.0"
