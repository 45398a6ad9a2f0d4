"""Bit streams and integer codes."""
