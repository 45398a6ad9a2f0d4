"""robots.txt as RFC 9309 defines it. Protego matches the rules; this module prepares the file."""

import re

from protego import Protego

MAX_BYTES = 500 * 1024
MAX_REDIRECTS = 5
MAX_AGE = 24 * 3600.0

_BYTE_ORDER_MARK = re.compile(rb"\A\xef(?:\xbb\xbf?)?")
_AGENT = re.compile(r"\s*user[- ]?agent\s*:\s*([\w-]+|\*)", re.IGNORECASE | re.ASCII)
_UNKNOWN = re.compile(r"\s*(?!dis|dias|allow|user|site|crawl|request)[\w-]+\s*:", re.IGNORECASE)
_ESCAPED_LETTER = re.compile(r"%(?:[46][1-9A-F]|[57][0-9A])", re.IGNORECASE)
_ESCAPED_ALLOW = re.compile(rf"\s*allow\s*:[^#]*{_ESCAPED_LETTER.pattern}", re.IGNORECASE)
_UNPRINTABLE = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\xff]")


class Robots:
    """The rules of one origin for the crawler with that product token."""

    def __init__(self, body: bytes, token: str) -> None:
        self._token = token
        lines = _lines(body, token)
        self._rules = self._plain_rules = Protego.parse("\n".join(lines))
        # The RFC decodes a letter that is escaped in the URL, and is silent on one in a rule.
        # We take the cautious reading: such an Allow holds only for URLs that escape letters too.
        plain = ["allow:" if _ESCAPED_ALLOW.match(line) else line for line in lines]
        if plain != lines:
            self._plain_rules = Protego.parse("\n".join(plain))
        rate = self._rules.request_rate(token)
        # The rate's integers may be too large for a float.
        period = min(rate.seconds, int(MAX_AGE) * rate.requests) / rate.requests if rate else 0.0
        self.delay = max(self._rules.crawl_delay(token) or 0.0, period)
        self.sitemaps = list(self._rules.sitemaps)

    def allows(self, url: str) -> bool:
        rules = self._rules if _ESCAPED_LETTER.search(url) else self._plain_rules
        return rules.can_fetch(url, self._token)


def _lines(body: bytes, token: str) -> list[str]:
    """The file in ASCII, changed where Protego would read it otherwise than the RFC does."""
    if len(body) > MAX_BYTES:  # Half of a rule is another rule.
        body = body[: max(body.rfind(end, 0, MAX_BYTES) for end in (b"\n", b"\r")) + 1]
    body = _BYTE_ORDER_MARK.sub(b"", body)
    lines = []
    for line in _UNPRINTABLE.sub(lambda byte: b"%%%02X" % byte[0][0], body).decode().splitlines():
        if agent := _AGENT.match(line):
            # A group is ours if it names our token: `webmill/1.0` does, and `web` does not.
            named = agent[1].lower() in ("*", token.lower())
            lines.append(f"user-agent: {agent[1] if named else '(another)'}")
        elif not _UNKNOWN.match(line):  # Lines of other protocols must not end a group.
            lines.append(line)
    return lines
