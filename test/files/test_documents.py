import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from mobile_coverage.errors import InputError
from mobile_coverage.files import yaml_file
from mobile_coverage.files.json_file import parse_json, read_json
from mobile_coverage.files.yaml_file import parse_yaml

LAUGHS = "a0: &a0 [x, x, x]\n" + "".join(
    f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12)
)


@pytest.fixture(params=["BaseLoader", "CBaseLoader"])
def _either_parser(request, monkeypatch):
    monkeypatch.setattr(yaml_file, "_Loader", getattr(yaml, request.param, yaml.BaseLoader))


@pytest.mark.usefixtures("_either_parser")
class TestYaml:
    def test_scalars_stay_text_and_only_plain_ones_are_null(self):
        document = parse_yaml("---\na: [no, 007, 1e3, 2020-01-01]\nb: ~\nc: '~'\nd:\n---\n", "f")
        assert [item.text() for item in document["a"].items()] == ["no", "007", "1e3", "2020-01-01"]
        assert [document.get(key) is None for key in "bcde"] == [True, False, True, True]

    def test_merged_keys_yield_to_the_mapping_s_own(self):
        document = parse_yaml("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}", "f")
        assert document["b"].value == {"x": "1", "y": "3"}

    def test_a_tag_runs_nothing(self):
        assert parse_yaml("!!python/object/apply:len [ab]", "f").value == ["ab"]

    @pytest.mark.parametrize(
        ("text", "message"),
        [
            ("# nothing\n", "empty"),
            ("a: 1\nb: 2\na: 3", "line 3: the key 'a' is repeated"),
            ("a:\n\tb: 1", "line 2.*tab"),
            ("a:\n\xa0\xa0b: 1", "line 2.*no-break space"),
            ("a:\xa01\nb: 2", "line 1 has a no-break space"),
            ("```yaml\na: 1", "line 1.*```yaml"),
            ("a: 1\nb: [1, 2\nc: 3\nd: 4", "line 3.*begun on line 2"),
            ("ä: 1\nb: \x07", "line 2.*U\\+0007"),
            ('a: "\\UFFFFFFFF"', "not valid YAML"),
            ("a: 1\n---\nb: 2", "second YAML document"),
            ("a: &a [*a]", "no finished anchor"),
            ("[a]: 1", "key must be text"),
            ("<<: 1", "only mappings"),
            pytest.param("[" * 40 + "]" * 40, "limit of 32 levels", id="deep"),
            pytest.param("[" * 100_000, "nest", id="bottomless"),
            pytest.param(LAUGHS, "limit of 1,000,000 values", id="aliases"),
        ],
    )
    def test_a_bad_document_is_refused_with_the_cause(self, text, message):
        with pytest.raises(InputError, match=f"^f.*{message}"):
            parse_yaml(text, "f")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_json_is_read_however_it_was_saved(tmp_path, encoding):
    (tmp_path / "f").write_bytes('{\r\n"Tür": [1, 1e-4]}'.encode(encoding))
    assert read_json(tmp_path / "f")["Tür"].numbers() == [1, 0.0001]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("// note", "found '// note'"),
        ('{"a": [1,\n}', "line 2"),
        ('{"a": 1, "a": 2}', "'a' is repeated"),
        ('{"a": [1, NaN]}', r"a\[1\]: expected a finite number"),
        ('{"a": [1e999]}', "finite"),
        ('{"a": [true]}', "expected a number"),
        ('{"a": [1, -1]}', r"a\[1\]: must not be negative"),
        pytest.param('{"a": [' + "9" * 400 + "]}", "finite", id="long"),
        pytest.param("[" * 200_000, "nested too deeply", id="deep"),
    ],
)
def test_bad_json_is_refused_with_the_cause(text, message):
    with pytest.raises(InputError, match=f"^f.*{message}"):
        parse_json(text, "f")["a"].numbers(low=0)


PIECES = [*"{}[]:,-#?|>'\"\\ \t\n", "a", "1", ": ", "&a ", "*a ", "<<", "---", "!", "%", "\x85"]


@pytest.mark.parametrize("parse", [parse_yaml, parse_json])
@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=8))
def test_any_text_gives_a_document_or_a_refusal(parse, text):
    try:
        source = parse(text, "name").source
    except InputError as error:
        source = str(error)
    assert source.startswith("name")
