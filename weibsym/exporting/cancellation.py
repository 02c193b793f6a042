"""The forms for extreme parameters, which are the rewriter's."""

from weibsym.compiler.rewriting.extremes import without_cancellation

__all__ = ["without_cancellation"]
