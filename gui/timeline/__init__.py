"""The whole of a run along a time axis, and the means to move about in it."""
