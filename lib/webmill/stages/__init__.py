"""The build: one module per stage, and the runner. Only here is pyspark imported."""
