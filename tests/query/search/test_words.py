"""Words as people type them: without accents, in parts, in compounds and in variant letters."""

import pytest

from support.stores import store_of

PAGES = {
    "fr": "Les données sont chiffrées sur le serveur.",
    "pt": "As informações chegaram ao país.",
    "tr": "Annesi çocuğu götürdü ve IŞIK için bir şey aldı.",
    "cheek": "Tôi không thấy má của bạn trong những bức ảnh này.",
    "ghost": "Có một con ma và nhiều con ma khác, ma ở trong nhà của tôi.",
    "setting": "Set max_connections in the server file, since max_connections is low.",
    "prose": "The max connections of a pool are the max connections that it has.",
    "check": "Call check_tool_call before you do the rest.",
    "tool": "The field tool_call is the one that it fills in for each and every request.",
    "send": "The method sendRawTransaction signs nothing for the HTTPServer.",
    "release": "Release v2.4.1 mends the parser of the peace of Ryswick¹.",
    "needs": "It needs 3.11.4 or newer, and the hall seats 12,500.",
    "later": "It is not in 3.110 or in 125000.",
    "supply": "Das Hochspannungsnetzgerät steht im Keller und kostet 12.700 Euro.",
    "insurance": "Die Kranken\u00adversicherung zahlt, und die Versicherungsnummer ist neu.",
    "policy": "Eine Versicherung ist für alle da, die sie brauchen und die sie bezahlen können.",
    "house": "Das Haus der Kranken liegt im Landkreis, und es gibt dort Reis.",
    "hospital": "Die Krankenhäuser sind im Winter voll.",
    "county": "Der Landkreis ist nicht groß.",
    "nl": "De zorgverzekering is duur en het is niet eenvoudig.",
    "sv": "Sjukförsäkringen är inte gratis och det är svårt.",
    "fa": "اين كتاب خوب است",
    "hi": "यह ज़रूरी है और मेरे पास पाँच हिन्दी किताबें हैं जो डॉक्टर दे गये",
    "uk": "У кошику пʼять яблук",
    "ar": "ذهب أحمد إلى المستشفى في سنة ١٤٠٢",
    "rm": "Never type rm -rf as root.",
    "message": "Type git commit -m to give the message.",
    "commit": "A git commit records the change.",
}


@pytest.fixture(scope="module")
def snapshot(tmp_path_factory):
    records = [{"id": key, "text": text} for key, text in PAGES.items()]
    return store_of(records, tmp_path_factory.mktemp("words") / "store", stages=["spelling"])


@pytest.mark.parametrize(
    ("queries", "first", "others"),
    [
        ('chiffrer; chiffrees; chiffree; "donnees sont chiffrées"; chiffré*; donees~', "fr", ""),
        ("informação; informacao; INFORMACOES", "pt", ""),
        ("çocuk; cocuk; cocugu; ışık; isik; Işık", "tr", ""),
        ('má; "má"; +má', "cheek", "ghost"),
        ('ma; "ma"', "ghost", "cheek"),
        ("max_connections; +max_connections", "setting", "prose"),
        ('max connections; "max connections"; MaxConnections', "prose", "setting"),
        ("tool_call", "tool", "check"),
        ('RawTransaction; sendRawTransaction; send_raw; "http server"', "send", ""),
        ("2.4.1; v2.4.1; 2.4; v2.4; Ryswick", "release", ""),
        ('3.11; v3.11.4; 12500; 12,500; "seats 12500"', "needs", ""),
        ("Netzgerät; netzgerate; Hochspannung; Spannung; 12700; 12.700", "supply", ""),
        ("Versicherung; Versicherungen", "policy", "insurance"),
        ('"Versicherung"; Versicherung -Krankenversicherung', "policy", ""),
        ("Haus; Häuser", "house", "hospital"),
        ("Reis", "house", ""),
        ("verzekering; verzekeringen", "nl", ""),
        ("försäkring; forsakring", "sv", ""),
        ("کتاب; کتابها", "fa", ""),
        ("जरूरी; पांच; हिंदी; डाक्टर; गए", "hi", ""),
        ("п'ять; п’ять", "uk", ""),
        ("المستشفي; احمد; 1402; ۱۴۰۲", "ar", ""),
    ],
)
@pytest.mark.parametrize("ranker", ["bm25", "web"])
def test_what_is_found_with_the_typed_form_first(snapshot, queries, first, others, ranker):
    for query in queries.split("; "):
        hits = snapshot.search(query, ranker=ranker)
        assert [hit.key for hit in hits] == [first, *others.split()], query
        for hit in hits:
            assert hit.highlights, query
            assert sum(part.value for part in hit.explain()) == pytest.approx(hit.score)


@pytest.mark.parametrize(
    "query", ['"set connections"', '"set max"', '"connections in"', "Sicherung", "3.1", "ять"]
)
def test_a_part_makes_no_phrase_with_its_neighbours_and_a_fragment_is_no_part(snapshot, query):
    assert not snapshot.search(query)


@pytest.mark.parametrize(
    ("query", "key", "marked"),
    [
        ("connections", "setting", ["max_connections"] * 2),
        ("max_connections", "prose", ["max connections"] * 2),
        ('"tool call" rest', "check", ["check_tool_call", "rest"]),
        ("seats 12500", "needs", ["seats", "12,500"]),
        ("Versicherung", "insurance", ["Kranken\u00adversicherung", "Versicherungsnummer"]),
    ],
)
def test_highlights_are_on_the_whole_word(snapshot, query, key, marked):
    (hit,) = (hit for hit in snapshot.search(query) if hit.key == key)
    assert [hit.snippet[start:end] for start, end in hit.highlights] == marked


def test_suggestions_and_completions_are_spelt_as_the_pages_spell_them(snapshot):
    assert snapshot.suggest("chifrees") == "chiffrées"
    assert snapshot.suggest("Donnees chiffrres") == "Donnees chiffrées"
    assert snapshot.suggest("яблку") == "яблук"
    assert all(snapshot.suggest(right) is None for right in ("chiffrer", "donnees", "git données"))
    assert snapshot.complete("inform") == ["informações"]
    assert snapshot.complete("les donne") == snapshot.complete("les donné") == ["les données"]
    assert snapshot.complete("gro") == ["groß"]
    assert snapshot.complete("किता") == ["किताबें"]


def test_a_flag_that_removed_hits_is_pointed_out(snapshot):
    hits = snapshot.search("rm -rf")
    assert not hits
    assert hits.notices == (
        '-rf excluded the pages with rf. To search for it, use quotes: rm "-rf"',
    )
    assert [hit.key for hit in snapshot.search('rm "-rf"')] == ["rm"]
    hits = snapshot.search("git commit -m -rf")
    assert [hit.key for hit in hits] == ["commit"]
    assert hits.notices[0].endswith('quotes: git commit "-m" -rf')
    for quiet in ("git commit -rf", 'git -"m"', "git NOT m", "git-m", "git -lang:fr"):
        assert not snapshot.search(quiet).notices
