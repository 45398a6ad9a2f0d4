"""The inverted index: how it is built, laid out and searched."""
