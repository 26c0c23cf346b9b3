"""The breathing rate of `vitals`."""
