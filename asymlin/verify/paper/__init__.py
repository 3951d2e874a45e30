"""Replicate the table and figures of Ma and Toda (2022)."""

from .replication import replicate

__all__ = ["replicate"]
