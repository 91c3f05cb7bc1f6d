import dataclasses
from pathlib import Path

import pytest
import yaml
from hypothesis import example, given, settings
from hypothesis import strategies as st

from mobile_coverage.site.model import Datum, Poi, Road, Site
from mobile_coverage.site.writer import format_site
from support.sites import site_from

AWKWARD = [
    *("no", "Y", "null", "~", "007", "1e3", "1_000", "0x1F", "12:30", "2024-01-02", ".inf"),
    *("Tür 3", "=A1", "<script>", "a: b", "#1", "a, b", '"', "'", "\\n", "<<", "*a", "=", "\x85x"),
    *("a\u2028b", "\ufeffx", "🤖", " padded "),
]

names = st.lists(
    st.text(st.characters(min_codepoint=32, exclude_categories=["Cs", "Cn"]), max_size=8).filter(
        lambda name: name.strip() and "\x7f" not in name
    ),
    min_size=2,
    max_size=4,
    unique=True,
)


def site_of(labels, number=1e-5):
    pois = tuple(Poi(name, number, -number, number, 1e14, abs(number), 0.5) for name in labels)
    roads = (Road(*labels[:2]), Road(*labels[1::-1], abs(number), True))
    datum = Datum(-33.5, 151.25, 1e-7)
    return Site(pois, 1e-6, 2.0, roads=roads, frame=labels[0], datum=datum, source="site.yaml")


@settings(max_examples=100, deadline=None, derandomize=True, database=None)
@given(names, st.floats(-1e8, 1e8), st.text())
@example(AWKWARD, 1e-5, "a\nspeed: 9\u2028pause: 9")
def test_a_written_site_reads_back_exactly(labels, number, remark):
    site = site_of(labels, number)
    text = format_site(site, Path(), [remark])
    assert site_from(text) == site
    plain = yaml.safe_load(text)
    assert [(poi["name"], poi["x"]) for poi in plain["pois"]] == [(n, number) for n in labels]


def test_a_yaml_1_2_reader_sees_the_same_values():
    reader = pytest.importorskip("ruamel.yaml").YAML(typ="safe", pure=True)
    text = format_site(site_of(AWKWARD), Path())
    assert reader.load(text) == yaml.safe_load(text)


def test_the_map_is_named_from_the_sites_real_folder(tmp_path):
    (tmp_path / "deep" / "sites").mkdir(parents=True)
    (tmp_path / "link").symlink_to(tmp_path / "deep" / "sites")
    site = dataclasses.replace(site_of(["a", "b"]), map=tmp_path / "my maps" / "floor.yaml")
    assert 'map: "../../my maps/floor.yaml"' in format_site(site, tmp_path / "link")


def test_only_defaults_are_marked():
    lines = format_site(site_of(["a", "b"]), Path(), assumed=["speed"]).splitlines()
    assert [line.split(":")[0] for line in lines if "a default" in line] == ["speed"]
