"""Reading generated HTML as a browser would, with lexbor."""

import re

from selectolax.lexbor import LexborHTMLParser


def parsed(html):
    """The document, once it is known to run nothing and to load nothing from elsewhere."""
    tree = LexborHTMLParser(html)
    assert not tree.css("img, iframe, object, embed, base, script:not([src^='/static/'])")
    for node in tree.css("*"):
        for name, value in node.attributes.items():
            assert not name.startswith("on"), node.html
            if name in ("href", "xlink:href", "action"):
                allowed = "https?://|/(?!/)|#" if node.tag == "a" else "/(?!/)|#|data:image/"
                assert re.match(allowed, value), node.html
    assert not re.search("[\x00\x1b\u202e]", html)
    return tree


def texts(tree, selector):
    return [" ".join(node.text().split()) for node in tree.css(selector)]
