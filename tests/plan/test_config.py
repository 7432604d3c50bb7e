"""Configs as people type and save them give the clean result, or one short message."""

import json
import re
import sys

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from kinetic import InputError
from kinetic.model.catalog import load_model
from kinetic.plan.config import load_config
from tests.support import BIN, ROOT, run

CLEAN = """\
sweeps:
  demo:
    model: contagion_load_dependent
    grid:
      alpha: [0.2, 0.5]
      mu: {start: 1, stop: 3, step: 1}
      nu1: [0.001]
    fixed: {lam: 2, gamma: 0.25, sigma_xi: 0}
    agents: 1000000
    t_end: 20
    replicates: 2
"""


def changed(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new)


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(content, overrides=None, **options):
        path = tmp_path / "c.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_config([path.relative_to(tmp_path)], overrides, **options)

    return load


def fingerprint(config):
    return config.sweeps["demo"].fingerprint


GREEK = changed("alpha", "α").replace("mu:", "μ:").replace("nu1", "ν1").replace("gamma", "γ")
ANCHORED = """\
shared: &shared {model: contagion_load_dependent, agents: 5, t_end: &end 20}
sweeps:
  demo:
    <<: *shared
    grid: {alpha: [0.2, 0.5], mu: [1, &two 2, 3], nu1: 0.001}
    fixed: {lam: *two, gamma: 0.25}
    agents: 1e6
    replicates: *two
"""
FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "UTF-16": GREEK.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": GREEK.encode("utf-16-be"),
    "Windows-1252": ("# début à Turin\n" + changed("mu:", "µ:")).encode("cp1252"),
    "Windows-1253": GREEK.encode("cp1253"),
    "JSON": json.dumps(yaml.safe_load(CLEAN)),
    "compact JSON": json.dumps(
        yaml.safe_load(changed("{start: 1, stop: 3, step: 1}", "[1,2,3]")), separators=",:"
    ),
    "JSON with tabs": json.dumps(yaml.safe_load(CLEAN), indent="\t"),
    "document markers": f"---\n{CLEAN}...\n",
    "no-break spaces": CLEAN.replace(" ", "\u00a0"),
    "1e6": changed("1000000", "1e6"),
    "1.0E+6": changed("1000000", "1.0E+6"),
    "1_000": changed("1000000", "1_000_000"),
    "1e-3": changed("0.001", "1e-3"),
    ".5": changed("0.5", ".5"),
    "leading zero": changed("20", "020"),
    "quoted numbers": changed("[0.2, 0.5]", "['0.2', \"0.5\"]").replace(
        "t_end: 20", 't_end: " 20 "'
    ),
    "Unicode minus": changed("0.001", "1e−3").replace(
        "start: 1, stop: 3, step: 1", "start: 3, stop: 1, step: −1"
    ),
    "negative zero": changed("sigma_xi: 0", "sigma_xi: -0.0"),
    "Greek": GREEK.replace("lam", "λ").replace("ν1", "ν₁"),
    "micro sign": changed("mu:", "µ:"),
    "lambda": changed("lam", "lambda"),
    "single value": changed("[0.001]", "0.001"),
    "unsorted": changed("0.2, 0.5", "0.5, 0.2"),
    "block list": changed(" [0.2, 0.5]", "\n        - 0.2\n        - 0.5"),
    "num": changed("step: 1", "num: 3"),
    "anchors": ANCHORED,
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result(load, form):
    assert fingerprint(load(FORMS[form])) == fingerprint(load(CLEAN))


def test_the_clean_config_has_the_right_values(load):
    sweep = load(CLEAN).sweeps["demo"]
    assert sweep.grid == {"alpha": (0.2, 0.5), "mu": (1, 2, 3), "nu1": (0.001,)}
    assert (sweep.fixed["lam"], sweep.fixed["beta"], sweep.settings.agents) == (2, 0.4, 10**6)
    assert (sweep.shape, sweep.run_count) == ((2, 3, 1), 12)


def test_axes_are_decimal_exact_and_refine_onto_the_old_points(load):
    def axis(text):
        return load(changed("{start: 1, stop: 3, step: 1}", text)).sweeps["demo"].grid["mu"]

    assert axis("{start: 0.05, stop: 0.8, step: 0.05}") == tuple(k / 20 for k in range(1, 17))
    assert axis("{start: 0.1, stop: 0.8, num: 8}") == tuple(k / 10 for k in range(1, 9))
    assert axis("{start: 0, stop: 1, step: 0.3}") == (0, 0.3, 0.6, 0.9)
    assert axis("{start: 0.01, stop: 10, num: 4, scale: log}") == (0.01, 0.1, 1, 10)
    for scale in ("linear", "log"):
        coarse, fine = (axis(f"{{start: 0.1, stop: 5, num: {n}, scale: {scale}}}") for n in (7, 13))
        assert fine[::2] == coarse


def test_a_model_path_counts_from_its_config(tmp_path):
    folder = tmp_path / "mon étude" / "modèles à part"
    folder.mkdir(parents=True)
    text = load_model("contagion_load_dependent").text
    (folder / "mine.yaml").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    config = folder.parent / "c.yaml"
    config.write_text(changed("contagion_load_dependent", "modèles à part/mine.yaml"), "utf-8")
    assert load_config([config]).sweeps["demo"].model.text == text


class TestLayers:
    default = ROOT / "config" / "config.yaml"

    def test_sweeps_replace_the_default_whole(self, load):
        config = load(CLEAN, default=self.default)
        assert (list(config.sweeps), config.paper) == (["demo"], None)

    def test_a_config_without_sweeps_adds_to_the_default(self, load):
        config = load("paper: {agents: 1e4}", default=self.default)
        assert (len(config.sweeps), config.paper.agents) == (3, 10_000)

    def test_overrides_change_single_keys_and_whole_axes(self, load):
        grid = {"μ": {"start": "1", "stop": "3", "num": "3"}}
        config = load(
            changed("1000000", "5"), {"sweeps": {"demo": {"agents": "1e6", "grid": grid}}}
        )
        assert fingerprint(config) == fingerprint(load(CLEAN))

    def test_overrides_with_whole_sweeps_replace_the_default(self):
        config = load_config([], {"sweeps": {"mine": {"model": "sir"}}}, default=self.default)
        assert list(config.sweeps) == ["mine"]

    def test_an_override_of_a_known_sweep_keeps_the_rest(self):
        changes = {"model": "contagion_load_dependent", "threshold": "false"}
        sweeps = load_config([], {"sweeps": {"screening": changes}}, default=self.default).sweeps
        assert (len(sweeps), sweeps["screening"].point_count) == (3, 1080)
        assert sweeps["screening"].threshold is None

    def test_a_wrong_override_is_named_as_such(self, load):
        with pytest.raises(InputError, match=r"^--config: sweeps\.demo\.agents: must be at least"):
            load(CLEAN, {"sweeps": {"demo": {"agents": "1"}}})

    def test_the_default_grids_are_large_and_hold_the_papers_six_points(self):
        sweeps = load_config([self.default]).sweeps
        assert all(sweep.point_count >= 1000 for sweep in sweeps.values())
        wanted = {
            "constant": {"alpha": {0.2, 0.8}, "beta": {0.4}, "mu": {1}, "nu1": {0}},
            "load_dependent": {"alpha": {0.8}, "beta": {0.4}, "mu": {1, 10}, "nu1": {0, 0.2}},
        }
        for name, axes in wanted.items():
            assert all(values <= set(sweeps[name].grid[axis]) for axis, values in axes.items())


END = "    replicates: 2\n"
AT = "sweeps.demo."
WRONG = [
    ("agents", "agnets", f"9: {AT}agnets: unknown key 'agnets'; did you mean 'agents'?"),
    ("sweeps", "sweep", "1: sweep: unknown key 'sweep'; did you mean 'sweeps'?"),
    ("alpha", "Alpah", f"5: {AT}grid.Alpah: unknown parameter 'Alpah'; did you mean 'alpha'?"),
    ("_dependent", "_dependant", f"3: {AT}model: unknown model 'contagion_load_dependant'; did"),
    ("contagion_load_dependent", "mine.yaml", f"3: {AT}model: no model file at 'mine.yaml'"),
    ("    model: contagion_load_dependent\n", "", "2: sweeps.demo: 'model' is missing; add it"),
    (END, END + "    agents: 5\n", f"12: {AT}agents: repeats the key on line 9; keep one"),
    ("    agents", "\tagents", "9: agents: indented with a tab; use spaces"),
    ("sweeps:", "```yaml\nsweeps:", "1: a Markdown fence is no part of the file"),
    ("[0.2, 0.5]", "[0.2, 0.5", "6: not valid YAML"),
    ("[0.001]", "[0,2]", f"7: {AT}grid.nu1[0]: '0,2' looks like a decimal comma; write 0.2"),
    ("[0.2, 0.5]", "[0.1, 0,8]", f"5: {AT}grid.alpha[1]: '0,8' looks like a decimal comma"),
    ("[0.001]", "0,8", f"7: {AT}grid.nu1: '0,8' looks like a decimal comma; write 0.8"),
    ("0.25", "0,25", f"8: {AT}fixed.gamma: '0,25' looks like a decimal comma; write 0.25"),
    ("step: 1", "step: 0,5", f"6: {AT}grid.mu.step: '0,5' looks like a decimal comma"),
    ("1000000", "10,000", f"9: {AT}agents: the comma in '10,000' is ambiguous; write 10000"),
    ("1000000", "10⁶", f"9: {AT}agents: '10⁶' is not a number; write it like"),
    ("[0.001]", "[]", f"7: {AT}grid.nu1: the axis is empty"),
    (" [0.001]", "", f"7: {AT}grid.nu1: the axis is empty"),
    ("0.2, 0.5", "0.2, 2e-1", f"5: {AT}grid.alpha: repeats the value 0.2"),
    ("step: 1", "step: 0", f"6: {AT}grid.mu: the step is zero"),
    ("step: 1", "step: -1", f"6: {AT}grid.mu: the step has the wrong sign to reach stop; use 1"),
    ("step: 1", "step: 1, num: 3", f"6: {AT}grid.mu: give either `step` or `num`"),
    (
        "start: 1, stop: 3, step: 1",
        "start: 0, stop: 3, num: 3, scale: log",
        f"6: {AT}grid.mu: `scale",
    ),
    ("replicates: 2", "replicates: 1.5", f"11: {AT}replicates: must be a whole number, not 1.5"),
    ("replicates: 2", "replicates: yes", f"11: {AT}replicates: 'yes' is not a number"),
    ("0.001", ".nan", f"7: {AT}grid.nu1[0]: '.nan' is not a finite number"),
    ("20", "inf", f"10: {AT}t_end: 'inf' is not a finite number"),
    ("0.5]", "1.5]", f"5: {AT}grid.alpha: 1.5 is out of range; alpha must be at most 1"),
    ("lam: 2", "α: 0.2", f"8: {AT}fixed.α: alpha is in `grid` too; keep it in one of the two"),
    ("nu1:", "α:", f"7: {AT}grid.α: 'alpha' is the same name, alpha; keep one spelling"),
    ("lam: 2", "lam: [1, 2]", f"8: {AT}fixed.lam: expected a number, not a list"),
    (END, "    method: nanbu\n    dt: 0.4\n", f"12: {AT}dt: 0.4 is above min(1/λ, 1/μ); use 0.333"),
    (END, "    dt: 0.4\n", f"11: {AT}dt: 0.4 is above min(1/λ, 1/μ)"),
    (END, "    method: gillespie\n", f"11: {AT}method: must be 'events', 'counts' or 'nanbu'"),
    (END, "    bins: 20\n", f"11: {AT}bins: a histogram needs two edges or more"),
    (END, "    threshold: {along: alpah}\n", f"11: {AT}threshold.along: unknown axis 'alpah'; did"),
    (END, "    threshold: {along: nu1}\n", f"11: {AT}threshold.along: the axis nu1 has one value"),
    (
        END,
        END + "dask: {scheduler: somewhere}\n",
        "12: dask.scheduler: 'somewhere' is not an address",
    ),
    (END, END + "---\nsweeps: {}\n", "13: a second document starts here"),
    ("20", "!!python/object/apply:os.getcwd []", "10: the tag"),
    ("demo", "../demo", "2: sweeps.../demo: '../demo' cannot name files"),
    ("demo", "a;b $(c)", "2: sweeps.a;b $(c): 'a;b $(c)' cannot name files"),
    (END, END + "  Demo: {model: sir}\n", "12: sweeps.Demo: shares its files with 'demo'"),
    ("1000000", "1e12", f"9: {AT}agents: must be at most 2,000,000,000"),
    ("t_end: 20", "t_end: 1e12", f"10: {AT}t_end: a run would take 3.5e+18 events, past the limit"),
    ("step: 1", "step: 1e-99", f"6: {AT}grid.mu: more than 100,000 values"),
    ("replicates: 2", "replicates: 1e8", "2: sweeps.demo: 600,000,000 runs, past the limit"),
    (END, "    samples: 1e9\n", f"11: {AT}samples: must be at most 100,000"),
    (
        END,
        "    samples: 1e5\n    bins: {start: 0, stop: 1, num: 1e3}\n",
        f"11: {AT}samples: a run's",
    ),
    (END, "    samples: 1e5\n    replicates: 1e6\n", "2: sweeps.demo: the dataset would take"),
]


@pytest.mark.parametrize(("old", "new", "message"), WRONG, ids=[new.strip() for _, new, _ in WRONG])
def test_one_mistake_gets_one_message_with_file_line_key_and_mend(load, old, new, message):
    with pytest.raises(InputError) as caught:
        load(changed(old, new))
    (line,) = str(caught.value).splitlines()
    assert line.startswith(f"c.yaml:{message}")


def test_a_value_that_is_wrong_at_one_corner_only_is_found(load):
    text = changed("nu1: [0.001]", "nu1: [0, 0.5]\n      sigma_eta: [0.1, 0.3]")
    with pytest.raises(InputError, match=r"^c.yaml:2: sweeps.demo: .* at nu1=0.5, sigma_eta=0.3: "):
        load(text)


def test_an_outbreak_that_rounds_to_no_agent_is_refused(load):
    with pytest.raises(
        InputError, match=r"mass 1e-05, which is no agent at all; use 100,000 agents"
    ):
        load("sweeps: {s: {model: sir, grid: {infected0: [0, 1e-5, 0.1]}}}")


def test_all_problems_come_at_once(load):
    text = changed("[0.2, 0.5]", "[0,2, 0,8]").replace("gamma", "gama").replace(": 2\n", ": 1.5\n")
    with pytest.raises(InputError) as caught:
        load(text + "  other: {model: sri}\n")
    lines = sorted(int(line.split(":")[1]) for line in str(caught.value).splitlines())
    assert lines == [5, 5, 8, 11, 12]


ALIASES = "a0: &a0 [1, 1]\n" + "".join(
    f"a{k}: &a{k} [{', '.join([f'*a{k - 1}'] * 9)}]\n" for k in range(1, 9)
)
MERGES = "a0: &a0 {x: 1}\n" + "".join(
    f"a{k}: &a{k} {{<<: [{', '.join([f'*a{k - 1}'] * 30)}]}}\n" for k in range(1, 7)
)
HUGE = {
    "once aliases are expanded": ALIASES + CLEAN,
    "more than 200,000 values": MERGES + CLEAN,
    "nested more than 20 deep": "sweeps: " + "[" * 25 + "]" * 25,
    "nest": "sweeps: " + "[" * 400_000,
    "sweeps.a": "sweeps: &loop {a: *loop}",
    "larger than the limit": CLEAN + "#" * 2_000_000,
    "points, past the limit": changed("[0.2, 0.5]", "{start: 0, stop: 1, num: 1e4}").replace(
        "step: 1", "num: 1e4"
    ),
}


@pytest.mark.skipif(sys.platform != "linux", reason="uses prlimit")
@pytest.mark.parametrize("message", HUGE)
def test_huge_input_is_refused_under_a_cap_on_memory_and_time(tmp_path, message):
    (tmp_path / "c.yaml").write_text(HUGE[message])
    command = ["prlimit", "--as=1500000000", "--cpu=20", BIN / "kinetic", "check", "c.yaml"]
    result = run(command, check=False, cwd=tmp_path, env={"OPENBLAS_NUM_THREADS": "1"})
    assert result.returncode == 1
    assert message in result.stdout
    assert len(result.stdout.splitlines()) == 1


PIECES = re.findall(r"\w+|\W", ANCHORED + "    threshold: {along: mu}\n    bins: [0, 1]\npaper:\n")
JUNK = st.sampled_from(
    [*PIECES, "", "[]", "{}", "~", "\t", "1e999", "1e-999", "-1", "0", "? ", "\0"]
)
DAMAGED = st.dictionaries(st.integers(0, len(PIECES) - 1), JUNK, max_size=3).map(
    lambda edits: "".join(edits.get(position, piece) for position, piece in enumerate(PIECES))
)


@settings(max_examples=500)
@given(st.one_of(DAMAGED, DAMAGED, st.binary(max_size=40)))
def test_any_file_gives_a_config_or_our_own_error(load, content):
    try:
        config = load(content)
    except InputError as error:
        assert all(line.startswith("c.yaml") for line in str(error).splitlines())
    else:
        assert config.paper or config.sweeps
        assert all(len(sweep.runs(range(1))) == 1 for sweep in config.sweeps.values())
