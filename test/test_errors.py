"""Pointing from a wrong word to the right one."""

import pytest

from mobile_coverage.errors import suggestion


def test_a_name_in_capitals_is_found_among_others():
    assert suggestion("GATTE", ["GATE", "tank"]) == "did you mean 'GATE'?"


@pytest.mark.parametrize(
    ("typed", "shown"), [("Tu\u0308r 3", r"'Tu\u0308r 3'"), ("Tür\xa03", r"'T\xfcr\xa03'")]
)
def test_names_that_only_look_alike_are_spelt_out(typed, shown):
    assert suggestion(typed, ["gate", "Tür 3"]) == (
        f"it looks like 'Tür 3', but is spelt {shown} where that is 'T\\xfcr 3'"
    )
