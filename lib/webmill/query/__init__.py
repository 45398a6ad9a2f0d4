"""Reading a snapshot, with no JVM."""
