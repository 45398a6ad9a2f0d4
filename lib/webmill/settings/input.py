"""Which files are read, and how."""

import calendar
import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, time

from webmill.errors import UserError
from webmill.settings.field import setting
from webmill.settings.input_formats import INPUT_FORMATS

_PERIOD = re.compile(r"(\d{4})(?:-(\d\d?)(?:-(\d\d?))?)?")


@dataclass(frozen=True)
class InputSettings:
    format: str = setting(
        "auto",
        "The format of the inputs. With auto, each file's format is detected.",
        choices=("auto", *(name for names in INPUT_FORMATS for name in names)),
    )
    include: tuple[str, ...] = setting((), "Path or URL globs; if given, only matches are kept.")
    exclude: tuple[str, ...] = setting(
        (), "Path or URL globs; matching files and pages are left out."
    )
    until: str = setting(
        "",
        "Build from the captures up to the end of this day, month or year in UTC, as in "
        "2025-03-01. Records with no date are kept.",
    )
    base_url: str = setting("", "The URL at which a folder or archive of pages is served.")
    listing_base: str = setting(
        "", "The folder or URL that the paths in a listing, such as warc.paths.gz, are relative to."
    )
    listing_limit: int = setting(
        0, "Read only this many lines from the start of a listing. 0 reads all.", minimum=0
    )
    listing_sample: int = setting(
        0, "Read a random sample of this many lines of a listing. 0 reads all.", minimum=0
    )
    listing_seed: int = setting(0, "The random seed of input.listing_sample.")
    encoding: str = setting(
        "",
        "The encoding of files that are not UTF-8 and do not declare one. "
        "If this is empty, the encoding is detected.",
    )
    id_column: str = setting("", "The column of document keys, if not id, _id, docno or doc_id.")
    text_column: str = setting("", "The column of text, if not text, contents, content or body.")
    html_column: str = setting("", "The column of HTML, if not html.")
    url_column: str = setting("", "The column of URLs, if not url.")
    title_column: str = setting("", "The column of titles, if not title.")
    links_column: str = setting("", "The column of out-links, if not links.")
    date_column: str = setting(
        "", "The column of capture dates, if not fetched_at, crawl_date, timestamp or date."
    )
    headline_column: str = setting("", "The column of headlines, if not headline.")
    description_column: str = setting("", "The column of descriptions, if not description.")
    author_column: str = setting("", "The column of authors, if not author, authors or byline.")
    published_column: str = setting(
        "", "The column of publication dates, if not published_at, published or publish_date."
    )
    filter_columns: tuple[str, ...] = setting(
        (), "The columns that a search can filter on, as in category:news, and count hits by."
    )
    date_order: str = setting(
        "auto",
        "The order of day, month and year in a table's dates, such as 03/04/2024. With auto, it "
        "is inferred from the column's other dates.",
        choices=("auto", "dmy", "mdy", "ymd"),
    )
    check_digests: bool = setting(
        True, "Whether to reject a WARC record that does not match its block digest."
    )
    max_record_mb: int = setting(
        64,
        "The maximum size of a decompressed record, in MiB. Larger ones are rejected.",
        minimum=1,
        maximum=512,
    )
    error_budget: float = setting(
        0.05,
        "The share of records that may be damaged before the build fails. "
        "Up to 10 are always allowed.",
        minimum=0,
        maximum=1,
    )

    def __post_init__(self) -> None:
        try:
            _last_moment(self.until)
        except (ValueError, OverflowError):
            raise UserError(
                f"input.until is {self.until}, which is not a date.\n"
                "Write it as 2025-03-01, 2025-03, 2025 or 2025-03-01T12:00:00Z."
            ) from None

    @property
    def last_moment(self) -> datetime | None:
        """The latest time that `until` admits."""
        return _last_moment(self.until)

    @property
    def max_record_bytes(self) -> int:
        return self.max_record_mb << 20


def _last_moment(until: str) -> datetime | None:
    if not (until := until.strip()):
        return None
    if period := _PERIOD.fullmatch(until):
        year, month = int(period[1]), int(period[2] or 12)
        day = int(period[3] or calendar.monthrange(year, month)[1])
        return datetime.combine(date(year, month, day), time.max, UTC)
    if ":" not in until:
        raise ValueError(until)
    moment = datetime.fromisoformat(until)
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
