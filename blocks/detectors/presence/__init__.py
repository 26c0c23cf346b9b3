"""Whether someone is there."""
