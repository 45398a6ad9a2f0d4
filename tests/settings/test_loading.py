from pathlib import Path

import pytest

from webmill.errors import UserError
from webmill.settings.loading import load_settings, parse_assignments, read_config
from webmill.settings.sections import Settings


def test_every_spelling_gives_the_same_settings(tmp_path):
    file = tmp_path / "settings.toml"
    file.write_text('\ufeff[dedup]\nthreshold = 0.9\n[rank]\nextra = ["katz", "seeley"]\n')
    words = ["dedup.threshold=0.9", "rank.extra=katz", "rank.extra=seeley"]
    nested = {"dedup": {"threshold": 0.9}, "rank": {"extra": "katz, seeley"}}
    expected = load_settings({"dedup.threshold": 0.9, "rank.extra": ["katz", "seeley"]})
    assert (expected.dedup.threshold, expected.rank.extra) == (0.9, ("katz", "seeley"))
    for values in read_config(file), parse_assignments(words), nested:
        assert load_settings(values) == expected
    assert Settings.from_flat(expected.flat()) == expected


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"dedup.treshold": 0.9}, "Did you mean dedup.threshold"),
        ({"dimensions": 5}, "Did you mean lsi.dimensions"),
        ({"graph.engine": "grapframes"}, "Did you mean graphframes"),
        ({"dedup.threshold": "high"}, "takes a number"),
        ({"dedup.threshold": "nan"}, "takes a number"),
        ({"dedup.threshold": 80}, "at most 1"),
        ({"lsi.dimensions": 2.5}, "whole number"),
        ({"lsi.dimensions": True}, "whole number"),
        ({"signatures.enabled": "perhaps"}, "true or false"),
    ],
)
def test_a_wrong_setting_is_refused_with_the_remedy(values, message):
    with pytest.raises(UserError, match=message):
        load_settings(values)


def test_the_example_settings_load():
    example = Path(__file__).parents[2] / "conf" / "settings.toml"
    assert load_settings(read_config(example)) != Settings()
