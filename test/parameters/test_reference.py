import pytest

from mobile_coverage import Parameters, load_parameters
from mobile_coverage.parameters.reference import generated_files
from support.sites import REPOSITORY


@pytest.mark.parametrize("name", generated_files())
def test_the_generated_files_are_current(name):
    remedy = "run python -m mobile_coverage.parameters.reference"
    assert (REPOSITORY / name).read_text(encoding="utf-8") == generated_files()[name], remedy


def test_the_sample_file_holds_the_defaults():
    assert load_parameters([REPOSITORY / "config" / "patrol.yaml"]) == Parameters()
