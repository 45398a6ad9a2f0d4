"""Hashes that stand in for text: shingles, min-hashes, SimHash, trigram signatures and key maps."""
