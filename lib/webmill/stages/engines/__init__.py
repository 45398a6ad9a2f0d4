"""The graph engines: compiled kernels on the driver, or GraphFrames."""
