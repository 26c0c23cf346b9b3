"""The HTML page that `vitalflow report` makes of a result table."""
