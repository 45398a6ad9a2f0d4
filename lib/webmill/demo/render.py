"""Print pydoc's page for each module of the standard library, as JSON lines of name and HTML.

Rendering imports each module and shows its data, `os.environ` included. So this file runs as a
script of its own, with an empty environment and nothing but the standard library on its path.
"""

import contextlib
import importlib
import io
import json
import pkgutil
import pydoc
import sys
from collections.abc import Iterable, Iterator
from types import ModuleType

# These act when imported, need a display, or are tests and bundled tools.
_LEFT_OUT = {"antigravity", "this", "idlelib", "tkinter", "turtle", "turtledemo", "test", "tests"}
_LEFT_OUT |= {"distutils", "ensurepip", "lib2to3", "pydoc_data"}


def modules(names: Iterable[str]) -> Iterator[ModuleType]:
    for name in sorted(names):
        last = name.rpartition(".")[2]
        if last.startswith("_") or last in _LEFT_OUT:
            continue
        try:
            with contextlib.redirect_stdout(io.StringIO()):
                module = importlib.import_module(name)
        except Exception:  # It is for another platform, or its library is not installed.
            continue
        yield module
        inside = pkgutil.iter_modules(getattr(module, "__path__", ()), f"{name}.")
        yield from modules(each.name for each in inside)


def main() -> None:
    for module in modules(sys.stdlib_module_names):
        with contextlib.suppress(Exception):  # pydoc gives up on a few odd objects.
            page = pydoc.html.page(pydoc.describe(module), pydoc.html.document(module))
            print(json.dumps([module.__name__, page]))


if __name__ == "__main__":
    main()
