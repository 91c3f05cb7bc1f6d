"""Lists in notes and errors."""

from mobile_coverage.wording import listed


def test_a_list_that_fits_is_given_whole():
    assert listed(iter("abc"), 3) == "a, b, c"


def test_a_longer_list_is_cut_and_the_rest_counted():
    assert listed("abcde", 3) == "a, b, c and 2 more"
