"""A small real crawl that needs no download: this Python's own documentation."""
