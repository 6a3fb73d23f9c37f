"""The notices for lists that may hold decimal commas."""

import pytest

from kdvrun.config.syntax.commas import check_commas
from kdvrun.config.syntax.document import parse_yaml


@pytest.mark.parametrize(
    ("text", "codes"),
    [
        ("boost: [0,5]", ["decimal-comma-pair"]),
        ("boost: [1,5,2,5]", ["decimal-comma-list"]),
        ("a: [[0,5], {b: [1,5,2,5]}]", ["decimal-comma-pair", "decimal-comma-list"]),
        ("domain.points: [32,64]", []),
        ("uniform: [0,5]", []),
    ],
)
def test_each_doubtful_list_has_a_notice_with_its_place(text, codes):
    notices = check_commas(parse_yaml(text, "line {}".format))
    assert [notice.code for notice in notices] == codes
    assert all(notice.cause.startswith("line 1: ") and notice.advice for notice in notices)
