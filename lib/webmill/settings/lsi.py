"""The latent space."""

from dataclasses import dataclass

from webmill.settings.field import setting


@dataclass(frozen=True)
class LsiSettings:
    dimensions: int = setting(100, "The number of latent dimensions.", minimum=1)
