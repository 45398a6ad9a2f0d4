"""Which word sequences count as phrases."""

from dataclasses import dataclass

from webmill.settings.field import setting


@dataclass(frozen=True)
class PhrasesSettings:
    enabled: bool = setting(True, "Whether to look for phrases.")
