"""Kernels that take HTML apart: tokens, nesting, page furniture and rendered text."""
