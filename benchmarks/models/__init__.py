"""Rebuilds the fitted models that the built-in blocks use."""
