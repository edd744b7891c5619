"""Small helpers that every layer, the compiled one included, may import."""
