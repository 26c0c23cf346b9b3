"""Finding several people in a map, and keeping them apart."""
