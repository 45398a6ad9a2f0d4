import pytest

from webmill.text.language import detect_language


@pytest.mark.parametrize(
    ("text", "language"),
    [
        ("The neighbour came round last night\x01 and told us the news.\uffff", "en"),
        ("Le voisin est venu hier soir et nous a raconté les nouvelles.", "fr"),
        ("השכן הגיע אתמול בערב וסיפר לנו את החדשות", "he"),
        ("昨天晚上鄰居來了，告訴我們一個好消息。", "zh"),
        ("Home 1 2 3 " * 70 + "Der Nachbar kam gestern und erzählte uns davon. " * 90, "de"),
        ("12345", None),
        ("", None),
    ],
    ids=lambda value: str(value)[:8],
)
def test_language(text, language):
    assert detect_language(text) == language
