"""Comparisons with other tools, each measured beside its peer in one run."""
