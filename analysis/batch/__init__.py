"""Many recordings and settings through one flowgraph."""
