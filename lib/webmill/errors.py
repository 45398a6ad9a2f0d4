"""The errors that webmill explains to people, and the phrases that their messages share."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType


class WebmillError(Exception):
    """A failure whose message says all there is to say. Commands exit with status 1."""


class UserError(WebmillError):
    """A mistake in arguments, settings or input. Commands exit with status 2."""


class DamagedStoreError(WebmillError):
    """A stored file is missing, or is not what was written."""


def nearest(name: str, names: Iterable[str]) -> str:
    """A sentence that offers the closest of `names`, else lists them if they are few."""
    names = list(names)
    if close := difflib.get_close_matches(name, names, n=1):
        return f"Did you mean {close[0]}?"
    return f"Choose from: {', '.join(names)}." if 0 < len(names) <= 30 else ""


def require_extra(module: str, extra: str) -> ModuleType:
    """Import a module that comes with an optional extra, or say how to install that."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise UserError(
            f"this needs {module}, which comes with the extra '{extra}'.\n"
            f"Install it from webmill's folder with: pip install '.[{extra}]'"
        ) from error
