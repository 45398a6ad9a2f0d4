"""Link graphs: their compression, their interchange formats and their centralities."""
