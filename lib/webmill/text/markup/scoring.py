"""Main content: the model's verdict on each block, weighed against what the markup says.

The model was fitted on pages from the web, which have hundreds of elements. The fewer a page has,
the less of it can be a template and the more the markup's verdict counts; for a few lines of text
that alone decides. Code that the markup does not doubt always stays, and so does the headline,
unless an article's title has it.
"""

import re

import numpy as np

from webmill.jit import lean_kernel
from webmill.text.markup import blocks, names
from webmill.text.markup.blocks import Blocks
from webmill.text.markup.columns import END, FLAGS, LETTERS
from webmill.text.markup.elements import Elements
from webmill.text.markup.features import describe
from webmill.text.markup.network import fitted
from webmill.text.metadata import Statements
from webmill.text.outline import MAX_CHARACTERS

_MANUALS = re.compile(rb"(?i)asciidoctor|docbook|docutils|javadoc|makeinfo|pandoc|rustdoc|sphinx")
"""Programs that write manuals, and put nothing in a page that their markup does not label."""
_ARTICLE = re.compile("(?i)article|blogposting")
_FEW_LETTERS = 400
_TOKENS_OF_A_TEMPLATE = 500
_TRUST_IN_MARKUP = 4.0
"""Log-odds, on a page with no elements at all."""
_TRUST_IN_PANELS = 2.0
"""Log-odds, for what a click opens. The labels that the model learnt from often leave it out."""
_WORTH_OF_RECALL = 1.5
"""β² of the F-measure that is aimed at: lost content does more harm than kept boilerplate."""
_WORTH_OF_ITEMS, _LETTERS_OF_AN_ITEM = 8.0, 100
"""β² on a page whose content is all in blocks of fewer letters."""
_NEXT_TO_NOTHING = 40


def blocks_of(elements: Elements, stated: Statements, title: str) -> Blocks | None:
    titles, summaries = " ".join([title, *stated.headlines]), " ".join(stated.descriptions)
    return blocks.find_blocks(elements.data, elements.tokens, titles, summaries)


def keep_main_content(elements: Elements, stated: Statements, title: str, headline: int) -> None:
    """Leave DOUBTED on just the texts that are not content. `headline` is an element, or -1."""
    if _MANUALS.match(stated.first.get("generator", b"")):
        return
    found = blocks_of(elements, stated, title)
    if found is None or not _may_have_template(found):
        return
    counts, letters = found.counts, found.counts[:, blocks.LETTERS]
    trusted = 2 * counts[:, blocks.DOUBTED] < letters
    trust = _TRUST_IN_MARKUP * max(0, 1 - len(elements.tokens) / _TOKENS_OF_A_TEMPLATE)
    log_odds = fitted().log_odds(describe(found, stated.types)) + np.where(trusted, trust, -trust)
    log_odds += _TRUST_IN_PANELS * (trusted & (counts[:, blocks.PANEL] > 0))
    kept = _best_choice(0.5 + 0.5 * np.tanh(log_odds / 2), letters)
    if letters @ kept < _FEW_LETTERS // 4:
        return
    kept |= trusted & (counts[:, blocks.WHOLE] > 0) & (counts[:, blocks.CODE] == letters)
    if headline >= 0 and (trust or not _is_in_title(elements, stated, title, headline)):
        firsts = counts[:, blocks.FIRST]
        kept |= trusted & (headline < firsts) & (firsts < elements.tokens[headline, END])
    _flag(elements.tokens, counts, kept)


def _is_in_title(elements: Elements, stated: Statements, title: str, headline: int) -> bool:
    """Whether the page is an article whose headline only repeats its title, which is indexed."""
    if not _ARTICLE.search(stated.types):
        return False
    (line,) = elements.lines(np.array([headline]), MAX_CHARACTERS, names.DROPPED)
    return line.casefold() in title.casefold()


def _may_have_template(found: Blocks) -> bool:
    """Not if it is a few lines, or has no link to another page and nothing marked, as a book."""
    totals = found.counts.sum(axis=0)
    signs = totals[blocks.LINKED] + totals[blocks.GAP_DROPPED] + totals[blocks.DOUBTED]
    return bool(totals[blocks.LETTERS] >= _FEW_LETTERS and signs)


def _best_choice(chances: np.ndarray, letters: np.ndarray) -> np.ndarray:
    """The likeliest blocks, as many as give the best expected F-measure.

    A page that the model is unsure of so keeps more, and so does a listing, whose lines are short.
    """
    order = np.argsort(-chances)
    expected = chances * letters
    content, sizes = np.cumsum(expected[order]), np.cumsum(letters[order])
    in_items = expected @ (letters < _LETTERS_OF_AN_ITEM)
    wanted = max(_WORTH_OF_RECALL * content[-1], _WORTH_OF_ITEMS * in_items)
    best = np.argmax(content / (sizes + wanted))
    return np.asarray(chances >= chances[order[best]])


@lean_kernel
def _flag(tokens: np.ndarray, counts: np.ndarray, kept: np.ndarray) -> None:
    for at in range(len(tokens)):
        tokens[at, FLAGS] &= ~names.DOUBTED
    for block in range(len(counts)):
        for at in range(counts[block, blocks.FIRST], counts[block, blocks.LAST] + 1):
            if not kept[block] and tokens[at, LETTERS] > 0:
                tokens[at, FLAGS] |= names.DOUBTED


def is_next_to_nothing(elements: Elements) -> bool:
    """Whether what is kept is empty, or a few words while the page has much more to read."""
    kept, kept_prose = _letters(elements.tokens, names.DROPPED | names.DOUBTED)
    if kept >= _NEXT_TO_NOTHING:
        return False
    visible, prose = _letters(elements.tokens, names.INVISIBLE)
    return prose >= max(120, 6 * kept) or (kept_prose == 0 and prose > kept) or visible > kept == 0


@lean_kernel
def _letters(tokens: np.ndarray, skip: int) -> tuple[int, int]:
    """The letters of the tokens not flagged `skip`, and those of them that are not in links."""
    at = letters = prose = link_end = 0
    while at < len(tokens):
        flags = tokens[at, FLAGS]
        if flags & (skip | names.INVISIBLE):
            at = tokens[at, END]
            continue
        if flags & names.LINK and flags & names.VALUED:
            link_end = tokens[at, END]
        letters += tokens[at, LETTERS]
        prose += tokens[at, LETTERS] if at >= link_end else 0
        at += 1
    return letters, prose
