"""One document, as users see it."""

from dataclasses import dataclass, field, fields
from datetime import datetime

from webmill.errors import UserError
from webmill.query.display import Displayed
from webmill.store.collection import Collection


@dataclass(frozen=True)
class Document(Displayed):
    doc_id: int
    key: str
    url: str | None
    host: str | None
    title: str
    language: str | None
    fetched_at: datetime | None
    text: str = field(repr=False)


class UnknownKeyError(UserError, KeyError):
    __str__ = UserError.__str__


def doc_id_of(collection: Collection, key: str) -> int:
    """A URL is also found as it was typed, before it was normalised."""
    doc_id = collection.find(str(key))
    if doc_id is None and "://" in str(key):
        from webmill.text.urls import normalise

        doc_id = collection.find(normalise(key) or key)
    if doc_id is None:
        raise UnknownKeyError(
            f"there is no document with the key {key}.\n"
            f"Keys here look like {collection.rows([0], ['key'])[0]['key']}; search shows them."
        )
    return doc_id


def read_document(collection: Collection, doc_id: int) -> Document:
    (row,) = collection.rows([doc_id], [each.name for each in fields(Document)[:-1]])
    return Document(**row, text=collection.texts([doc_id])[0])
