"""The commonest function words of some languages, folded. They are indexed like any other word."""

_LISTS = {
    "en": """a about am an and any are as at be been being but by can could did do does for from
        had has have he her his how i if in into is it its me my no not of on or our s she should so
        such t than that the their them then there these they this those to was we were what when
        where which who whom why will with would you your""",
    "da": "af at de den der det en er et for har i ikke med og om pa som til var",
    "de": """aber als am an auch auf aus bei das dass dem den der des die ein eine einem einen einer
        eines er es fur hat ich im in ist mit nach nicht oder sich sie sind und vom von war wie wir
        wird zu zum zur""",
    "es": "a al como con de del el en es la las lo los no o para pero por que se su sus un una y",
    "fi": "ei etta ja joka kuin kun mutta myos oli on ovat se tai",
    "fr": """a au aux avec c ce ces d dans de des du elle en est et il j je l la le les n ne nous ou
        par pas pour qu que qui s sa se ses sont sur un une vous""",
    "it": "a al alla che con da dei del della di e gli i il in l la le lo non o per si su un una",
    "nl": "aan als bij dat de die een en er het in is met niet of om op te van voor was zijn",
    "no": "av at de den det en er et for har i ikke med og om pa som til var",
    "pt": "a ao as com da das de do dos e em na nao no o os ou para por que se um uma",
    "ru": "а в во да для до же за и из или к как на не но о об от по с со то у что это",
    "sv": "ar att av de den det en ett for har i inte med och om pa som till var",
}


def stop_words(language: str) -> frozenset[str]:
    """The list for an ISO 639-1 code; empty if there is none."""
    return frozenset(_LISTS.get(language, "").split())
