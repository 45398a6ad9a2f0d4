"""The signature file."""

SIGNATURES = "signatures"
"""Arrays of a segment, as `sketch.signature_file` lays them out."""
