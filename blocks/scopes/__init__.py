"""Sinks that the GUI draws. They cost nothing in a run without it."""
