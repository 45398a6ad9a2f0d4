"""Near-duplicates: sketches, bands, verified pairs and clusters."""
