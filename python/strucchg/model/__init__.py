"""The model language, and its translation into tapes.

Internal: its names may change. What is public is in the `strucchg` namespace.
"""
