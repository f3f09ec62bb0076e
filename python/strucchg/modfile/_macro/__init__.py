"""Dynare's macro processor: text in, text out."""

from strucchg.modfile._macro.directives import expand

__all__ = ["expand"]
