"""Build settings: one frozen dataclass per section."""
