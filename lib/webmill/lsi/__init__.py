"""Latent semantic indexing: the weighted matrix, its factors, and search among the vectors."""
