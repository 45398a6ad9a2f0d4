"""How postings are stored."""

from dataclasses import dataclass

from webmill.settings.field import setting


@dataclass(frozen=True)
class IndexSettings:
    codec: str = setting("pfor", "The code of the postings.")
