"""HTML bytes to tokens, by the tokenising rules of the HTML standard, in one linear pass.

A token is a row of int32: text, a start tag or an end tag. Comments and declarations leave none.
Of a tag's attributes only flags remain, and the range of the one value that its element is read
for. Two departures rescue pages that a browser would show blank: `/>` closes any element, as in
XHTML, and a title that is never closed ends at the next tag.
"""

import numpy as np

from webmill.jit import inline, lean_kernel
from webmill.text.markup import names
from webmill.text.markup.names import TAGS, extend, meaning_of

TAG, FLAGS, START, STOP, LETTERS, END = range(6)
"""Columns. LETTERS counts the bytes of a text that are not spaces; `nest` fills in END."""
TEXT = 0

_FRAME, _IMG, _META, _PLAINTEXT, _SCRIPT, _TEXTAREA, _TITLE = map(
    TAGS.index, ["frame", "img", "meta", "plaintext", "script", "textarea", "title"]
)
_OPEN, _CLOSE, _SLASH, _BANG, _QUESTION, _DASH, _EQUALS, _QUOTE, _APOSTROPHE = b"<>/!?-=\"'"
_SPACE, _UNDERSCORE, _SEMICOLON, _LETTER_T = b" _;t"
_DISPLAY_NONE = names.digest_of(0, "display:none")
_LOWER = np.frombuffer(bytes(range(256)).lower(), np.uint8)


@inline
def _is_letter(byte: int) -> bool:
    return 97 <= (byte | 32) <= 122


@inline
def _ends_name(byte: int) -> bool:
    return (byte <= _SPACE) | (byte == _SLASH) | (byte == _CLOSE)


@inline
def _find(page: np.ndarray, at: int, byte: int) -> int:
    while at < len(page) and page[at] != byte:
        at += 1
    return at


@inline
def _skip_spaces(page: np.ndarray, at: int) -> int:
    while at < len(page) and page[at] <= _SPACE:
        at += 1
    return at


@inline
def _name(page: np.ndarray, at: int) -> tuple[int, int]:
    """The digest of the element name at `at`, and where it ends."""
    digest = names.ELEMENT
    while at < len(page) and not _ends_name(page[at]):
        digest = extend(digest, _LOWER[page[at]])
        at += 1
    return digest, at


@inline
def _word_flags(page: np.ndarray, start: int, stop: int, kind: int) -> int:
    """The meanings of the words of an attribute and, in class names, of the parts of words."""
    flags, word, part = 0, kind, names.CLASS_PART
    for at in range(start, stop + 1):
        byte = _LOWER[page[at]] if at < stop else _SPACE
        if byte <= _SPACE or byte in (_DASH, _UNDERSCORE):
            if kind == names.CLASS:
                flags |= meaning_of(part)
            part = names.CLASS_PART
            if byte <= _SPACE:
                flags |= meaning_of(word)
                word = kind
            else:
                word = extend(word, _DASH)
        else:
            word, part = extend(word, byte), extend(part, byte)
    return flags


@inline
def _style_hides(page: np.ndarray, start: int, stop: int) -> bool:
    digest = 0
    for at in range(start, stop):
        if page[at] == _SEMICOLON:
            digest = 0
        elif page[at] > _SPACE:
            digest = extend(digest, _LOWER[page[at]])
            if digest == _DISPLAY_NONE:
                return True
    return False


@inline
def _attribute_flags(page: np.ndarray, start: int, stop: int, attribute: int, flags: int) -> int:
    container = flags & names.CONTAINER != 0
    is_id = attribute == names.ID
    if attribute <= names.META_NAME or (is_id and container):
        found = _word_flags(page, start, stop, names.CLASS if is_id else attribute)
        if is_id and found & names.NAMED:
            # Ids are also made from headings: a manual may have a section on "pagination".
            return found & ~names.NAMED | names.MARGINAL
        return found & names.NAMED if attribute == names.CLASS and not container else found
    hidden = (
        attribute == names.HIDDEN
        or (attribute == names.ARIA_HIDDEN and start < stop and page[start] == _LETTER_T)
        or (attribute == names.STYLE and _style_hides(page, start, stop))
    )
    return names.NAMED if hidden else 0


@inline
def _value(page: np.ndarray, at: int) -> tuple[int, int, int]:
    """The range of the value after an attribute's name, and where the next attribute may start."""
    at = _skip_spaces(page, at)
    if at == len(page) or page[at] != _EQUALS:
        return at, at, at
    start = at = _skip_spaces(page, at + 1)
    if at < len(page) and (page[at] == _QUOTE or page[at] == _APOSTROPHE):
        stop = _find(page, at + 1, page[at])
        return start + 1, stop, stop + 1
    while at < len(page) and page[at] > _SPACE and page[at] != _CLOSE:
        at += 1
    return start, at, at


@inline
def _attributes(page: np.ndarray, at: int, tag: int, flags: int) -> tuple[int, int, int, int]:
    """Read on to a tag's ">". Returns its position, the flags, and the wanted value's range."""
    wanted = names.HREF
    if tag == _META:
        wanted = names.CONTENT
    elif tag == _IMG:
        wanted = names.ALT
    elif tag == _FRAME:
        wanted = names.SRC
    value_start = value_stop = 0
    while at < len(page) and page[at] != _CLOSE:
        at += 1
        if _ends_name(page[at - 1]):
            if page[at - 1] == _SLASH and at < len(page) and page[at] == _CLOSE:
                flags |= names.VOID
            continue
        digest = extend(names.ATTRIBUTE, _LOWER[page[at - 1]])
        while at < len(page) and not _ends_name(page[at]) and page[at] != _EQUALS:
            digest = extend(digest, _LOWER[page[at]])
            at += 1
        start, stop, at = _value(page, at)
        attribute = meaning_of(digest)
        if attribute == wanted and not flags & names.VALUED:
            flags |= names.VALUED
            value_start, value_stop = start, stop
        elif 0 < attribute < names.HREF:
            flags |= _attribute_flags(page, start, stop, attribute, flags)
    return at, flags, value_start, value_stop


@inline
def _opens_comment(page: np.ndarray, at: int) -> bool:
    return at + 3 < len(page) and page[at + 1] == _BANG and page[at + 2] == page[at + 3] == _DASH


@inline
def _after_declaration(page: np.ndarray, at: int) -> int:
    close = _find(page, at, _CLOSE)
    if _opens_comment(page, at):
        while close < len(page):
            last = close - 2 if page[close - 1] == _BANG and close > at + 6 else close - 1
            if page[last] == page[last - 1] == _DASH:
                break
            close = _find(page, close + 1, _CLOSE)
    return close + 1


@inline
def _raw_text_stop(page: np.ndarray, start: int, tag: int, digest: int) -> int:
    """Where the end tag of a script, a title or the like starts."""
    # Inside "<!--" a script may write a whole other script, whose end tag is not its own.
    commented = nested = False
    for at in range(start, len(page) - 2 if tag != _PLAINTEXT else start):
        if page[at] == _OPEN:
            closing = page[at + 1] == _SLASH
            found, letter = names.ELEMENT, at + 2 if closing else at + 1
            while letter < len(page) and _is_letter(page[letter]):
                found = extend(found, _LOWER[page[letter]])
                letter += 1
            if found == digest and letter < len(page) and _ends_name(page[letter]):
                if closing and not nested:
                    return at
                nested = commented and not closing
            elif tag == _SCRIPT and _opens_comment(page, at):
                commented = True
        elif commented and page[at] == _CLOSE and page[at - 1] == page[at - 2] == _DASH:
            commented = nested = False
    return len(page)


@inline
def _put(tokens: np.ndarray, row: int, tag: int, flags: int, start: int, stop: int) -> int:
    tokens[row, TAG] = tag
    tokens[row, FLAGS] = flags
    tokens[row, START] = start
    tokens[row, STOP] = stop
    tokens[row, LETTERS] = 0
    tokens[row, END] = row + 1
    return row + 1


@lean_kernel
def tokenize(page: np.ndarray, tokens: np.ndarray) -> int:
    """Fill `tokens`, which has two rows for each "<" and one more. Returns the rows used."""
    size = len(page)
    count = at = 0
    title_unclosed = False
    while at < size:
        start, letters = at, 0
        while at < size and page[at] != _OPEN:
            letters += page[at] > _SPACE
            at += 1
        if at > start:
            count = _put(tokens, count, TEXT, 0, start, at)
            tokens[count - 1, LETTERS] = letters
        if at == size:
            break
        after = page[at + 1] if at + 1 < size else _SPACE
        closing = after == _SLASH
        name_start = at + 2 if closing else at + 1
        if name_start >= size or not _is_letter(page[name_start]):
            if closing or after in (_BANG, _QUESTION):
                at = _after_declaration(page, at)
            else:
                count = _put(tokens, count, TEXT, 0, at, at + 1)
                at += 1
            continue
        digest, at = _name(page, name_start)
        meaning = meaning_of(digest)
        tag, flags = meaning >> names.TAG_SHIFT, meaning & ((1 << names.TAG_SHIFT) - 1)
        if tag == 0:
            tag = names.KNOWN_TAGS + digest % (names.TAG_NUMBERS - names.KNOWN_TAGS)
        at, start_flags, start, stop = _attributes(page, at, tag, flags)
        if at >= size:
            break
        at += 1
        flags = flags | names.CLOSING if closing else start_flags
        count = _put(tokens, count, tag, flags, start, stop)
        if flags & (names.RAW | names.VOID | names.CLOSING) == names.RAW:
            skip_search = tag == _TITLE and title_unclosed
            stop = size if skip_search else _raw_text_stop(page, at, tag, digest)
            if tag == _TITLE and stop == size:
                title_unclosed = True
                stop = _find(page, at, _OPEN)
            literal = 0 if tag in (_TITLE, _TEXTAREA) else names.LITERAL
            count = _put(tokens, count, TEXT, literal, at, stop)
            tokens[count - 2, END] = count
            at = stop
    return count
