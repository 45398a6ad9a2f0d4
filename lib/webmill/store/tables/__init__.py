"""Table schemas, one module per area."""
