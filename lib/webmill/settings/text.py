"""How pages become text and words."""

from dataclasses import dataclass

from webmill.settings.field import setting


@dataclass(frozen=True)
class TextSettings:
    language: str = setting(
        "auto",
        "The language of the stemmer and the stop words: `auto` for each page's own, or a code "
        "such as `en` for the whole store.",
    )
    main_content: bool = setting(True, "Leave navigation, headers and footers out of the text.")
    format: str = setting(
        "plain",
        "Whether the text of HTML and Markdown pages is stored as plain text or as Markdown. "
        "Search gives the same hits either way.",
        choices=("plain", "markdown"),
    )
    ignore_directives: bool = setting(False, "Ignore noindex, nofollow and rel=canonical.")
    meta_names: tuple[str, ...] = setting(
        (), "The meta tags that a search can filter on, by their name, property or itemprop."
    )
