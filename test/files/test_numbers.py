import pytest

from mobile_coverage.files.fields import Field
from mobile_coverage.files.numbers import parse_number


@pytest.mark.parametrize(
    ("typed", "number"),
    {
        **{"1": 1, "1.": 1, " +.5 ": 0.5, "1e-4": 1e-4, "1E3": 1000, "010": 10},
        **{"0,5": 0.5, "0,125": 0.125, "1.500": 1.5, "\u22122": -2},
    }.items(),
)
def test_numbers_are_read_as_typed(typed, number):
    assert parse_number(typed) == number


@pytest.mark.parametrize(
    "typed", ["", "nan", ".inf", "1e999", "1_0", "0x10", "1:30", "1.234,5", "5 m", True, None, []]
)
def test_what_is_no_finite_number_is_refused(typed):
    with pytest.raises(ValueError, match="expected a"):
        parse_number(typed)


def test_a_comma_before_three_digits_needs_the_file_to_decide():
    assert parse_number("1,500", decimal_comma=True) == 1.5
    with pytest.raises(ValueError, match=r"write 1\.500 or 1500"):
        parse_number("1,500")


def test_a_whole_number_may_have_a_point_but_no_fraction():
    assert Field("3.0", "f").integer() == 3
    with pytest.raises(ValueError, match="whole number"):
        Field("3.5", "f").integer()


def test_truth_values_are_read_in_any_case():
    typed = ["Yes", "TRUE", 1, True, "1.0", "off", "0", False, 0.0]
    assert [Field(value, "f").flag() for value in typed] == [True] * 5 + [False] * 4
