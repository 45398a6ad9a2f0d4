"""The model: its arithmetic against naive twins, and its verdicts on pages without class names."""

import itertools
import random

import numpy as np
import pytest

from bench.labelled_pages import SETS, labelled_pages, scores
from scripts.extractor import fitting
from webmill.text.html import marked_elements, parse_html
from webmill.text.markup import blocks, network, scoring
from webmill.text.markup.features import PEERS, SURROUNDINGS, describe

SENTENCES = [
    "The river rose in the night, and by morning the lower town was under a foot of water.",
    "Volunteers filled sandbags at the school, while the council opened the hall to families.",
    "Engineers said that the old weir, which was built in 1890, had held better than expected.",
    "More rain is forecast for Thursday, but the worst is thought to be over.",
]
PARAGRAPHS = [" ".join(each) for each in itertools.permutations(SENTENCES, 3)][::4]
SECTIONS = ["Home", "News", "Sport", "Weather", "Opinion", "Jobs", "Property", "Notices", "Travel"]
MENU = "".join(f"<li><a href=/{n}>{name}</a></li>" for n, name in enumerate(SECTIONS))
RELATED = "".join(
    f"<li><a href=/r{n}>Bypass inquiry hears from witness {n}</a></li>" for n in range(6)
)


def page_around(content):
    return f"""<title>Floods in the lower town | The Gazette</title>
        <div><div><a href=/>The Gazette</a></div><div><ul>{MENU}</ul></div></div>
        <div><div><h1>Floods in the lower town</h1><div>{content}</div>
        <div><span>Share this:</span> <a href=/f>Facebook</a> <a href=/e>Email</a></div></div>
        <div><h3>Related stories</h3><ul>{RELATED}</ul>
        <form><p>Sign up for our newsletter.</p><input name=email><button>Go</button></form></div>
        </div><div><ul>{MENU}</ul><p>© 2024 The Gazette. All rights reserved.</p></div>""".encode()


ARTICLE = "".join(f"<p>{each}</p>" for each in PARAGRAPHS)


def test_an_article_loses_unmarked_boilerplate():
    assert parse_html(page_around(ARTICLE)).text.split("\n") == [
        "Floods in the lower town",
        *PARAGRAPHS,
    ]


@pytest.mark.parametrize(
    "item",
    [
        "<div><div><a href=/u{n}>reader{n}</a></div><div><p>{text} Kept{n}.</p></div></div>",
        "<div><h2><a href=/p{n}>Sandbag Kept{n}</a></h2><p>{text}</p><span>£{n}.50</span></div>",
        "<h2>Step {n}</h2><p>{text}</p><pre>pump --start Kept{n}</pre>",
        "<h3><button aria-expanded=false>Why?</button></h3><div hidden>Kept{n} {text}</div>",
    ],
    ids=["forum", "listing", "manual", "questions"],
)
def test_posts_items_and_code_stay(item):
    content = "".join(item.format(n=n, text=text) for n, text in enumerate(PARAGRAPHS))
    text = parse_html(page_around(content)).text
    assert text.count("Kept") == len(PARAGRAPHS) and "Property" not in text


def test_the_headline_of_an_article_stays_unless_its_title_has_it():
    page = b"<meta property=og:type content=article>" + page_around(ARTICLE * 4)
    page += f"<footer><ul>{MENU * 12}</ul></footer>".encode()
    assert parse_html(b"<title>Rain</title>" + page).text.startswith("Floods in the lower town")
    assert parse_html(page).text.startswith(PARAGRAPHS[0])


def test_a_page_that_is_only_content_stays_whole():
    page = f"<h1>Notes</h1>{ARTICLE}<ul><li>Sand<li><a href=a>Bags</a></ul><p>Thanks.".encode()
    assert parse_html(page).text == parse_html(page, main_content=False).text


def test_a_generated_manual_keeps_its_lists_of_links():
    page = b"<meta name=generator content='Docutils 0.19'>" + page_around(ARTICLE)
    assert "witness 5" in parse_html(page).text


@pytest.mark.slow
@pytest.mark.parametrize("collection", SETS)
def test_the_shipped_weights_fit_the_features_of_today(test_data, collection):
    """The model saw these pages, so this is no measure of it: it fails if it was not refitted."""
    pages = itertools.islice(labelled_pages(test_data, collection), 150)
    assert scores(collection, [(parse_html(p.utf8).text, p.labels) for p in pages])[2] > 0.87


@pytest.mark.kernels
def test_tag_soup_gives_only_words_of_the_whole_page():
    names = "div p a ul li ol table tr td pre h1 nav main my-tag math sup template button".split()  # noqa: SIM905
    attributes = ["", "", " href=x", " href=#", " hidden", " id=a class='menu math'", " colspan=3"]
    for seed in range(300):
        chance = random.Random(seed)
        page = "".join(
            f"<{chance.choice(['', '/'])}{chance.choice(names)}{chance.choice(attributes)}>"
            + chance.choice(["", " ", f" {chance.choice(SENTENCES)} "])
            for _ in range(chance.randrange(150))
        ).encode()
        kept, whole = (parse_html(page, main_content=each).text for each in (True, False))
        marked = parse_html(page, as_markdown=True).text
        assert kept.count("river") == marked.count("river") <= whole.count("river"), page


@pytest.fixture(scope="module")
def features():
    elements = marked_elements(page_around(ARTICLE))
    return describe(blocks.find_blocks(elements.data, elements.tokens, "Floods", ""), "article")


@pytest.mark.kernels
def test_means_over_surroundings(features):
    size = len(features.numbers)
    units = np.random.default_rng(0).random((size, network.SHARED), np.float32)
    means = network.with_means(units, features).reshape(size, 1 + SURROUNDINGS, -1)[:, 1:]
    for block, kind in itertools.product(range(size), range(SURROUNDINGS)):
        members = np.arange(*features.ranges[kind, block])
        members = features.order[members] if kind == PEERS else members
        masses = features.masses[members]
        expected = masses @ units[members] / (masses.sum() + 1)
        assert means[block, kind] == pytest.approx(expected, abs=1e-5)
        assert (block in members) == (kind >= 4)


@pytest.mark.slow
def test_gradients_against_finite_differences(features):
    shipped, rng = network.fitted(), np.random.default_rng(0)
    model = network.Network(
        shipped.vocabulary,
        shipped.vectors.copy(),
        [each.copy() for each in shipped.weights],
        [each.copy() for each in shipped.biases],
    )
    targets = rng.random(len(features.numbers), np.float32)
    known = features._replace(words=model.rows_of(features))
    known = known._replace(word_weights=known.word_weights * (known.words >= 0))
    found = fitting.gradients(model, fitting.Example("", known, targets, np.ones_like(targets)))
    for values, gradient in zip([model.vectors, *model.weights, *model.biases], found, strict=True):
        step, losses = 2e-4 * gradient / np.linalg.norm(gradient), []
        for change in (step, -2 * step):
            values += change
            log_odds = model.log_odds(features).astype(np.float64)
            losses.append((np.logaddexp(0, log_odds) - targets * log_odds).sum())
        values += step
        assert losses[0] - losses[1] == pytest.approx(2 * (step * gradient).sum(), rel=0.05)


def test_a_listing_keeps_doubtful_items_where_an_article_drops_such_paragraphs():
    chances = np.repeat([0.9, 0.2, 0.01], 10)
    items, paragraphs = (scoring._best_choice(chances, np.full(30, size)) for size in (40, 400))
    assert (items.sum(), paragraphs.sum()) == (20, 10)
