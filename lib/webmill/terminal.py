"""Text for people to read. Crawled text is untrusted: none may reach a terminal as a command."""

import re

_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def safe(text: object) -> str:
    """Text without escape sequences or direction overrides. Newlines and tabs stay."""
    return _CONTROLS.sub("\ufffd", str(text).replace("\r\n", "\n"))


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
