"""The YAML of a flowgraph, and its editing."""
