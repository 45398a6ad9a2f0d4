"""Which logged queries are offered by completion and did-you-mean."""

from dataclasses import dataclass

from webmill.settings.field import setting


@dataclass(frozen=True)
class LogsSettings:
    paths: tuple[str, ...] = setting((), "Query logs, or the folders that serve --log wrote.")
    min_count: int = setting(
        5,
        "A logged query is offered as a completion or correction once this many searches for it "
        "have had hits.",
        minimum=1,
    )
    max_queries: int = setting(
        100_000,
        "The maximum number of logged queries to keep. The commonest are chosen.",
        minimum=1,
    )
