"""The signature file behind substring search."""

from dataclasses import dataclass

from webmill.settings.field import setting


@dataclass(frozen=True)
class SignaturesSettings:
    enabled: bool = setting(False, "Whether to write the signature file that speeds up grep.")
