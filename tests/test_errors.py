"""The message for a name that does not exist."""

import pytest

from kdvrun.errors import did_you_mean, unknown


def test_the_message_suggests_then_lists_then_advises():
    text = unknown("scheme", "spectarl", ["standard", "spectral"], advice="Or write your own.")
    assert text == (
        "unknown scheme 'spectarl'. Did you mean 'spectral'? Valid: standard, spectral. "
        "Or write your own."
    )
    assert unknown("scheme", "other", []) == "unknown scheme 'other'. Valid: none."


@pytest.mark.parametrize("word", ["arctna", "arcctan"])
def test_swapped_and_doubled_letters_are_always_slips(word):
    assert did_you_mean(word, ["arctan"], strict=True) == "Did you mean 'arctan'?"


@pytest.mark.parametrize("word", ["arctanh", "arcan", "arctin", "arct"])
def test_other_slips_count_only_when_not_strict(word):
    assert did_you_mean(word, ["arctan"]) == "Did you mean 'arctan'?"
    assert did_you_mean(word, ["arctan"], strict=True) == ""
