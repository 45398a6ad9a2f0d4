"""Test collections: topics, judgments, runs and measures."""
