"""The three forms of a word, each of which ignores more than the one before.

    form       ignores                                                    Straße    Chiffrées
    spelt      case, width, ligatures, soft hyphens, grouping of digits   straße    chiffrées
    unified    letters and digits that are two ways to write one          strasse   chiffrées
    bare       accents                                                    strasse   chiffrees

Users are shown the first, stemmers are given the second, and the third is what people type.
"""

import re
import unicodedata

from webmill.text.characters import fold

DOTTED_I = frozenset(["az", "tr"])
"""Languages in which I is the capital of a letter without a dot."""

# As in `characters`, but the zero-width non-joiner is part of how Persian is spelt.
_INVISIBLE = re.compile(
    "[\u00ad\u034f\u0640\u200d-\u200f\u2060\ufe00-\ufe0f\ufeff\U000e0100-\U000e01ef]"
    "|\u200c+(?!\\w)|(?<![\u0600-\u06ff])\u200c+"
)
_GROUPING = re.compile("(?<=[0-9])[,'\u2019\u00a0\u2009\u202f](?=[0-9])")
_APOSTROPHES = re.compile("[\u2019\u02bc]")
# Marks that writers may leave out: Hebrew points, Arabic vowel signs, the nukta of Indic scripts,
# and the stress that Russian dictionaries show.
_OPTIONAL = re.compile(
    "[\u0591-\u05c7\u064b-\u0652\u0670\u093c\u09bc\u0a3c\u0abc\u0b3c\u200c]"
    "|(?<=[\u0400-\u04ff])[\u0300\u0301]"
)
_OTHER_DIGIT = re.compile(r"(?![0-9])\d")
_VARIANTS = str.maketrans(
    {
        **dict.fromkeys("\u06cc\u0649", "\u064a"),  # Persian yeh and alef maksura: yeh.
        **dict.fromkeys("\u06a9\u06aa", "\u0643"),  # Persian and swash kaf: kaf.
        **dict.fromkeys("\u06c0\u06c1", "\u0647"),  # Persian and Urdu heh: heh.
        **dict.fromkeys("\u0623\u0625\u0671", "\u0627"),  # Alef with hamza or wasla: alef.
        "\u0901": "\u0902",  # Chandrabindu: anusvara.
        "\u0929": "\u0928",  # Letters that have their nukta built in.
        "\u0931": "\u0930",
        "\u0934": "\u0933",
        "\u05f0": "\u05d5\u05d5",  # Yiddish ligatures.
        "\u05f1": "\u05d5\u05d9",
        "\u05f2": "\u05d9\u05d9",
        "\u0451": "\u0435",  # Russian yo, which is mostly printed as ie.
    }
)
# A Devanagari nasal before a consonant of its own class may be written as an anusvara.
_NASAL = re.compile("ङ्(?=[क-घ])|ञ्(?=[च-झ])|ण्(?=[ट-ढ])|न्(?=[त-ध])|म्(?=[प-भ])")
_PLAINER = str.maketrans(
    {
        "\u0629": "\u0647",  # Teh marbuta: heh.
        "\u0949": "\u093e",  # The o of Hindi's English words, as a sign and as a letter: aa.
        "\u0911": "\u0906",
    }
)
# Hindi spells an ending with a glide or without: गये and गए, नयी and नई.
_VOWELS = {"\u0947": "\u090f", "\u0940": "\u0908"}
_GLIDE = re.compile("(?<=[\u0904-\u094c])\u092f([\u0947\u0940])(?![\u0903-\u094d])")
_CEDILLAS = str.maketrans("şţ", "șț")


def spelt(text: str, language: str = "") -> str:
    """Tokens as words. `text` is one token, or several on a line each."""
    text = _GROUPING.sub("", text)
    if language in DOTTED_I:
        # A word in capitals with no other Turkish letter may be foreign, so `bare` still finds it.
        text = unicodedata.normalize("NFC", text).replace("I", "ı")
    if text.isascii():
        return text.lower()
    text = unicodedata.normalize("NFKC", _APOSTROPHES.sub("'", _INVISIBLE.sub("", text)))
    return text.replace("İ", "i").lower()


def unified(word: str, language: str = "") -> str:
    if word.isascii():
        return word
    text = unicodedata.normalize("NFC", _OPTIONAL.sub("", word).casefold()).translate(_VARIANTS)
    text = _OTHER_DIGIT.sub(lambda digit: str(int(digit[0])), text)
    if language == "ro":
        text = text.translate(_CEDILLAS)
    elif language == "hi":
        text = _NASAL.sub("\u0902", text)
    return text or word


def bare(word: str) -> str:
    """Of one word, or of several with anything between them."""
    if word.isascii():
        return word
    form = fold(unified(word, "hi")).translate(_PLAINER)
    return _GLIDE.sub(lambda glide: _VOWELS[glide[1]], form) or word
