"""From what a person types to a page of hits: parsing, matching, ranking and presenting."""
