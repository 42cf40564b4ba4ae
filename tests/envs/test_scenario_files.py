import json
import tomllib

import pytest

from mmemq_envs import Scenario, ScenarioError, load_scenario

TOML = """\
# Café, 100 m²
step = 25
transmitters = 2
arss_noise = "fading"
power = [0.01, 0.02]

[[stations]]
x = 50
y = 75
radius = 64
"""
JSON = json.dumps(tomllib.loads(TOML), indent=1)
CLEAN = Scenario(
    name="site",
    step=25,
    transmitters=2,
    arss_noise="fading",
    power=[0.01, 0.02],
    stations=[(50, 75, 64)],
)


@pytest.fixture
def load(tmp_path):
    def load(text, name="site.toml", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return load_scenario(tmp_path / name)

    return load


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_ending_gives_the_clean_scenario(load, encoding, newline):
    assert load(TOML.replace("\n", newline), encoding=encoding) == CLEAN
    assert load(JSON.replace("\n", newline), "site.json", encoding) == CLEAN


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("step", "STEP"),
        ("arss_noise", "arssNoise"),
        ("arss_noise", "ARSS-Noise"),
        ("stations", "Stations"),
        ("radius", "Radius"),
        ("25", '"25"'),
        ("= 2\n", '= " 2 "\n'),
        ("= 2\n", "= 2.0\n"),
        ("0.02", '"2e-2"'),
        ("fading", "Fading"),
    ],
)
def test_other_spellings_give_the_clean_scenario(load, old, new):
    assert load(TOML.replace(old, new)) == CLEAN


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("step = 25", "step = nan", "line 2: step: "),
        ("step = 25", "step 25", "not valid TOML.*line 2"),
        ("step = 25", "stpe = 25", "line 2: .*Did you mean 'step'"),
        ("step = 25", "step = 25\nStep = 50", "line 2: step: is given twice"),
        ("step = 25", "", "step: is required"),
        ("0.02", '"0,02"', r"line 5: power\[1\]: .*'0,02'"),
        ("0.02", "0.02, 0.03", "line 5: power: has 3 values"),
        ("radius = 64", "radius = -1", r"line 10: stations\[0\].radius"),
        ("radius = 64", "radius = 64\nnoise = 2", r"line 11: .*above the first \[\[stations\]\]"),
    ],
)
def test_a_mistake_names_the_file_the_line_and_the_cause(load, old, new, message):
    with pytest.raises(ScenarioError, match=f"site.toml.*{message}"):
        load(TOML.replace(old, new))


def test_a_mistake_in_the_second_station_names_its_line(load):
    with pytest.raises(ScenarioError, match=r"line 14: stations\[1\].radius"):
        load(TOML + "[[stations]]\nx = 0\ny = 0\nradius = 0\n")


def test_a_code_page_is_not_guessed_where_it_matters(load):
    with pytest.raises(ScenarioError, match=r"line 1: name: .*Save the file as UTF-8"):
        load('name = "café"\n' + TOML, encoding="cp1252")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[1, 2]", "should hold scenario keys"),
        ('{"step": 1, "step": 2}', "given twice"),
        ("[" * 100_000, "nested too deeply"),
        (" " * 2**20 + "{}", "over the limit"),
        ("", "not valid JSON"),
    ],
    ids=["list", "twice", "deep", "large", "empty"],
)
def test_json_that_is_no_scenario_is_refused(load, text, message):
    with pytest.raises(ScenarioError, match=message):
        load(text, "site.json")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ScenarioError, match=r"nowhere\.toml: cannot be read"):
        load_scenario(tmp_path / "nowhere.toml")


def test_a_file_cannot_borrow_an_official_name(load):
    assert load(TOML, "tx2-grid5.toml").name == f"tx2-grid5-{CLEAN.digest()[:6]}"
