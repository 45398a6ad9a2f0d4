"""Words that carry no subject, and so never begin or end a phrase, a keyword or a label.

The index's stop list is short, since a query may hang on any word. This one can be generous.
"""

from webmill.text.characters import is_unspaced
from webmill.text.stop_words import stop_words

_MORE = {
    "en": """able above according across actually after again against all almost along already also
        although always among another anyone anything anyway aren around because become becomes
        before behind below besides between beyond both cannot certain certainly couldn currently
        didn different doesn doing don done down due during each eg either else enough especially
        etc even ever every everything except few following follows further generally get gets
        getting given gives going got hasn haven having hence here hers herself him himself his
        however ie indeed instead isn itself just least less let lets like likely ll made make
        makes making many may maybe might more most mostly much must myself need needed needs
        neither never nor normally nothing now off often once one ones only onto other others
        otherwise ours out over own particular per perhaps please possibly probably quite rather re
        really said same say says see seem seems seen several shall shouldn simply since so some
        someone something sometimes still themselves thereby therefore thing things though three
        through throughout thus together too toward towards two typically under unless unlike until
        up upon us use used uses using usually various ve very via want wants wasn way ways well
        weren whatever whenever whereas wherever whether whichever while whose within without won
        wouldn yet yours yourself""",
    "de": """alle also andere bis da damit dann diese diesem diesen dieser dieses durch haben hier
        ihr ihre kann kein keine konnen man mehr muss noch nur ohne schon sein seine sehr so soll um
        uber unter was wenn werden wurde wurden""",
    "es": """cada cuando debe desde donde entre esta estan estas este esto estos fue ha han hay le
        mas muy ni otro puede pueden ser si sin sobre solo son tambien tiene todo todos uno ya""",
    "fr": """ainsi alors aussi autre avoir bien cela cet cette comme doit dont entre ete etre fait
        ils leur leurs lui mais meme on ont peut peuvent plus sans si son sous tous tout tres
        votre""",
}
_CONNECTORS = {
    "en": "of",
    "es": "de del",
    "fr": "de du des",
    "it": "di del della",
    "nl": "van",
    "pt": "de da do",
}


def function_words(language: str) -> frozenset[str]:
    return stop_words(language) | frozenset(_MORE.get(language, "").split())


def connectors(language: str) -> frozenset[str]:
    """The function words that may stand inside a phrase, as in "point of view"."""
    return frozenset(_CONNECTORS.get(language, "").split())


def is_content(word: str, function: frozenset[str]) -> bool:
    """Not a function word, a number, or a lone letter, which is a variable or a list marker."""
    telling = len(word) > 1 or is_unspaced(word)
    return telling and not word[0].isdigit() and word not in function
