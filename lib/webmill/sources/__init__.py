"""Input formats: files in, records out."""
