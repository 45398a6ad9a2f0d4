from hypothesis import given
from hypothesis import strategies as st

from support.resemblance import words_of
from webmill.text.word_diff import Passage, word_diff

texts = st.lists(st.sampled_from(["a", "B,", "b", "été", "(c)\n"]), max_size=12).map(" ".join)


@given(texts, texts)
def test_the_passages_spell_both_texts(old, new):
    diff = word_diff(old, new)
    assert "".join(each.text for each in diff if each.kind != "removed") == new
    assert words_of(" ".join(each.text for each in diff if each.kind != "added")) == words_of(old)


def test_only_words_differ():
    assert word_diff("The cat sat, once.", "the dog sat once") == [
        Passage("same", "the "),
        Passage("removed", "cat "),
        Passage("added", "dog "),
        Passage("same", "sat once"),
    ]


def test_an_exact_diff_tells_signs_and_case_but_not_spacing():
    def changes(old, new):
        diff = word_diff(old, new, exact=True)
        assert "".join(each.text for each in diff if each.kind != "removed") == new
        return [each.text.strip() for each in diff if each.kind != "same"]

    assert changes("(us) $5.00 up 1%", "(US) €5.00  up\n-1%") == ["us", "US", "$", "€", "-"]
    assert changes("茶是十元。", "茶是十五元。") == ["五"]
    assert changes("", " ?") == ["?"]
