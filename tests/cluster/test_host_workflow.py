"""Our rules inside a workflow that moves their files about."""

from tests.support import BIN, TINY, open_result, run, stored_runs, write_config

SNAKEFILE = """
import kinetic

configfile: "config/config.yaml"

rule all:
    input: "part/results/demo.csv"

module sweeps:
    snakefile: kinetic.snakefile()
    config: config
    prefix: "part"

use rule * from sweeps exclude all, simulate as kinetic_*

use rule simulate from sweeps as kinetic_simulate with:
    log: "my/own/logs/{sweep}/{shard}.{fingerprint}.log"
"""


def test_the_study_follows_the_prefix_and_not_the_logs(tmp_path):
    write_config(tmp_path, {"demo": TINY})
    (tmp_path / "Snakefile").write_text(SNAKEFILE)
    run([BIN / "snakemake", "--cores", "1"], cwd=tmp_path)
    study = tmp_path / "part"
    assert len(list(tmp_path.glob("**/results/runs"))) == 1
    before = open_result(study, "demo")

    (study / "results" / "demo.zarr" / "regime" / "0.0").write_bytes(b"")
    run([BIN / "snakemake", "--cores", "1"], cwd=tmp_path)
    assert open_result(study, "demo").identical(before)
    assert len(stored_runs(study)) == 8
