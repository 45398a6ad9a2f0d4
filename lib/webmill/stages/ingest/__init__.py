"""Inputs to segments: read what is new, keep what is not, merge what has piled up."""
