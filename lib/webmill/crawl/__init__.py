"""The crawler: a polite, resumable Mercator frontier that writes WARC files."""
