"""A web crawl in; a searchable store of Parquet tables out."""
