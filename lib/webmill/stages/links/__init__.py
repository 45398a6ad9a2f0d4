"""Links: addresses resolved to documents, anchor text, and the host graph."""
