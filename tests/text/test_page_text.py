"""What a page's text keeps and how it is laid out: panels, notes, tables, formulas, outlines."""

import random

import pytest

from webmill.text.html import parse_html
from webmill.text.outline import TERM, Mark

pytestmark = pytest.mark.kernels

PROSE = "The river rose in the night, and by morning the lower town was under a foot of water. " * 3


def text_of(page, **options):
    return parse_html(page.encode(), **options).text


@pytest.mark.parametrize(
    "panel",
    [
        "<h2><button aria-expanded=false>Kept</button></h2>",
        "<button aria-expanded=false>Is all of this question Kept?</button>",
        "<h3><button aria-expanded=false>Why?</button></h3><div hidden>Kept</div>",
        "<div role=region hidden>Kept</div>",
        "<div hidden=until-found>Kept</div>",
        "<div role=tabpanel aria-hidden=true>Kept</div>",
        "<div class='tab-pane fade' style='display: none'>Kept</div>",
        "<div class=faq><p>Why?</p><div style=display:none>Kept</div></div>",
        "<a aria-controls=x>More</a><p>Between.</p><div id=x hidden>Kept</div>",
        "<details><summary>More</summary>Kept</details>",
    ],
)
def test_what_a_click_opens_is_content(panel):
    assert "Kept" in text_of(f"<main><p>{PROSE}</p>{panel}</main>")


@pytest.mark.parametrize(
    "hidden",
    [
        "<div hidden>Gone</div>",
        "<button aria-expanded=false>Gone</button>",
        "<button aria-controls=m>Menu</button><ul id=m hidden><li><a href=a>Gone</a></ul>",
        "<div role=dialog aria-labelledby=t hidden>Gone</div>",
        "<div hidden id='SS0'>Gone</div>",
    ],
)
def test_other_hidden_things_and_controls_are_not(hidden):
    assert "Gone" not in text_of(f"<main><p>{PROSE}</p>{hidden}</main>")


def test_a_streamed_part_takes_the_place_of_its_stand_in():
    page = (
        "<nav>Home</nav><main><h1>Soup</h1><!--$?--><template id='B:1a'></template><p>Loading</p>"
        "<!--/$--></main><div hidden id='S:1a'><p>Simmer the lentils.</p></div>"
    )
    assert text_of(page) == "Soup\nSimmer the lentils."


def test_next_to_nothing_falls_back_but_a_short_page_does_not():
    assert PROSE.strip() in text_of(f"<a href=#m>Skip to Main Content</a><nav>{PROSE}</nav>")
    assert PROSE.strip() in text_of(f"<p>Loading...</p><noscript>{PROSE}</noscript>")
    menu = "<a href=a>Another page</a> " * 40
    assert (
        text_of(f"<nav>{menu}</nav><p>Closed today.</p><footer>Mill Ltd</footer>")
        == "Closed today."
    )


@pytest.mark.parametrize(
    ("page", "text"),
    [
        ("Utrecht<sup><a href='#n'>1</a></sup> ended", "Utrecht^1 ended"),
        ("Utrecht<a href='#n'><sup>1</sup></a> ended", "Utrecht^1 ended"),
        ("Utrecht<a href='#n'>12</a>, then", "Utrecht^12, then"),
        ("Utrecht<sup>[1]</sup> and Mill<sup>®</sup>", "Utrecht[1] and Mill®"),
        (
            "10<sup>6</sup> 10<sup>-6</sup> 10<sup>&minus;6</sup> 2<sup>n</sup>",
            "10^6 10^-6 10^\u22126 2^n",
        ),
        ("<sup>2</sup>Institute, Москва<sup>3</sup>", "2 Institute, Москва^3"),
        ("東京<sup>3</sup> résumé<sup>4</sup>", "東京^3 résumé^4"),
        ("1<sup>st</sup> XIX<sup>e</sup> H<sub>2</sub>O 101<sub>2</sub>", "1st XIXe H2O 101 2"),
        ("<a href=a>tea</a><a href=b>cups</a>", "tea cups"),
        (
            "<ol start=9><li>a<li>b<ol><li>c</ol><li value=20>d<li></ol>e",
            "9. a\n10. b\n1. c\n20. d\ne",
        ),
    ],
)
def test_marks_that_would_run_into_words(page, text):
    assert text_of(page) == text


@pytest.mark.parametrize(
    ("rows", "text"),
    [
        ("<tr><td><td>b<td>c<tr><td>d<td> <td>f<tr><td>g<td><td>", "| b | c\nd | | f\ng | |"),
        ("<tr><td><p>a</p><p>b</p><td>c<br>d<tr><td><td>", "a b | c d"),
        ("<tr><td rowspan=2>a<td colspan=2>b<td>c<tr><td>d<td>e<td>f", "a | b | | c\n| d | e | f"),
        ("<tr><td>a<td><span hidden>x</span><td>c", "a | | c"),
        ("<tr><td>&nbsp;<td>\xa0 <tr><td>a<td>b", "a | b"),
        ("<tr><td>a<tr><td>b", "a\nb"),
        ("<tr><td>menu<td><h1>Title</h1><p>a<p>b", "menu\nTitle\na\nb"),
    ],
)
def test_cells_stay_in_their_columns_unless_the_table_only_arranges_the_page(rows, text):
    assert text_of(f"<table>{rows}</table>") == text


def test_spans_cannot_swell_a_page():
    page = "<table>" + "<tr><td colspan=9999 rowspan=9999>a<td>b" * 500
    assert len(text_of(page)) < len(page)


@pytest.mark.parametrize(
    "formula",
    [
        r"<math alttext='{\displaystyle \frac{a}{b}}'><mi>a</mi></math>",
        "<math><mfrac><mi>a</mi> <mi>b</mi></mfrac></math>",
        r"<script type='math/tex'>\frac{a}{b}</script>",
        r"<img class=math src=x.png alt='\frac{a}{b}'>",
        r"<span class=katex><span class=katex-mathml><math><semantics><mi>ab</mi><annotation "
        r"encoding='application/x-tex'>\frac{a}{b}</annotation></semantics></math></span>"
        "<span class=katex-html aria-hidden=true>ab</span></span>",
        r"<span><span style='display: none'><math alttext='\frac{a}{b}'><mi>a</mi></math></span>"
        r"<img class=mwe-math-fallback-image-inline alt='\frac{a}{b}'></span>",
    ],
)
def test_a_formula_is_its_tex_once(formula):
    page = f"<p>Take the ratio {formula}, and round it.</p>"
    assert text_of(page) == r"Take the ratio \frac{a}{b}, and round it."
    assert text_of(page, as_markdown=True) == r"Take the ratio $\frac{a}{b}$, and round it."


def test_the_outline():
    page = """<meta name=x content=y><nav id=menu><h2>Menu</h2></nav>
        <section id=über><span id=label></span><h1>Über<a class=headerlink href=#>¶</a></h1>
        <p id=first>é <a name=old></a>x<h2><a name=inner></a>Two</h2><a id=before></a><h3>Three</h3>
        <h3 id=first>Four</h3><dl><dt id='os.walk'>os.<b>walk</b>(top)<dd>y<dt>plain<dd>z</dl>"""
    found = parse_html(page.encode())
    at = found.text.index
    assert found.outline == [
        Mark(0, "label"),
        Mark(0, "über", "Über", 1),
        Mark(at("é"), "first"),
        Mark(at("x"), "old"),
        Mark(at("Two"), "inner", "Two", 2),
        Mark(at("Three"), "before", "Three", 3),
        Mark(at("Four"), "", "Four", 3),
        Mark(at("os."), "os.walk", "os.walk(top)", TERM),
    ]


def test_a_term_ends_with_its_list_if_text_follows():
    page = """<dl><dt id=a>class A<dd><dl><dt>Since<dd>Version 2</dl>More words about that class.
        <dl><dt id=b>method b<dd>It runs.</dl></dl><dl><dt id=c>c<dd>It stops.</dl>
        <p>Any of those may be called."""
    found = parse_html(page.encode())
    *terms, end = found.outline
    assert [each.fragment for each in terms] == ["a", "b", "c"]
    assert (found.text[end.offset :].strip(), *end[1:]) == (
        "Any of those may be called.",
        "",
        "",
        TERM,
    )


@pytest.mark.parametrize("as_markdown", [False, True])
def test_offsets_point_at_their_words(as_markdown):
    pieces = [
        "<p>",
        "<ul><li>",
        "<ol><li>",
        "</ol>",
        "é* ",
        "\udcff\udc80 ",
        "<table><td>_<td>",
        "<br>",
    ]
    for seed in range(200):
        chance = random.Random(seed)
        parts = [
            "".join(chance.choices(pieces, k=3)) + f"<a href=u{n}> w{n}</a> <b id=w{n}>w{n}</b> "
            for n in range(6)
        ]
        page = "<nav><a href=menu>m</a></nav>" + "".join(parts)
        found = parse_html(page.encode(errors="surrogateescape"), as_markdown=as_markdown)
        assert found.link_offsets[0] == -1 and len(found.outline) == 6
        for anchor, offset in list(zip(found.anchors, found.link_offsets, strict=True))[1:]:
            assert found.text[offset:].lstrip().startswith(anchor), page
        for mark in found.outline:
            assert found.text[mark.offset :].startswith(mark.fragment), page


@pytest.mark.parametrize(
    ("head", "target"),
    [
        ("<meta http-equiv=Refresh content='0;URL=b'>", "b"),
        ("""<meta http-equiv=refresh content="0.0, url='b#part'">""", "b"),
        ("<meta http-equiv=refresh content='5; url=b'>", None),
        ("<meta http-equiv=refresh content=0>", None),
        ("<noscript><meta http-equiv=refresh content='0; url=no-scripts'></noscript>", None),
        ("<noscript><meta http-equiv=refresh content='0; url=b'></noscript><a href=b>go</a>", "b"),
    ],
)
def test_only_an_immediate_refresh_is_a_redirect(head, target):
    assert parse_html(head.encode()).redirect == target
