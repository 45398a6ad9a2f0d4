"""The search page, its JSON API, the report, and the plots that they share with notebooks."""
