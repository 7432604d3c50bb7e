"""The manual's TLS set-up and the dashboard, which need openssl and bokeh."""

import json
from urllib.request import ProxyHandler, build_opener

import pytest

from kinetic.plan.config import DaskSettings
from kinetic.sweep import workers
from tests.dask_cluster import Cluster
from tests.support import TINY, run, snakemake, stored_runs, wait_until, write_config


def test_a_scheduler_with_tls_is_reached_with_the_manuals_variables(tmp_path):
    certificate, key, note = (tmp_path / name for name in ("own.pem", "own.key", "scheduler.json"))
    request = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=test"]
    run([*request, "-keyout", key, "-out", certificate])
    tls = ["--tls-ca-file", certificate, "--tls-cert", certificate, "--tls-key", key]
    files = {"CA_FILE": certificate, "CLIENT__CERT": certificate, "CLIENT__KEY": key}
    env = {f"DASK_DISTRIBUTED__COMM__TLS__{name}": str(path) for name, path in files.items()}
    with Cluster(tmp_path / "cluster") as cluster:
        cluster.start("scheduler", "--port", "0", "--scheduler-file", note, *tls)
        wait_until(lambda: note.exists() and note.read_text().endswith("}"))
        address = json.loads(note.read_text())["address"]
        assert address.startswith("tls://")
        cluster.start("worker", address, "--nthreads", "1", "--no-nanny", *tls)
        write_config(tmp_path, {"demo": TINY}, dask={"scheduler": address})
        assert "needs certificates" in snakemake(tmp_path, "results/demo.csv", check=False).stdout
        snakemake(tmp_path, "results/demo.csv", env=env)
    assert len(stored_runs(tmp_path)) == 8


@pytest.mark.filterwarnings("ignore:::bokeh")
def test_the_default_cluster_can_serve_the_dashboard():
    with workers.connect(DaskSettings(dashboard="127.0.0.1:0"), 1, None) as client:
        port = client.cluster.scheduler.http_server.port
        with build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}/status") as page:
            assert b"bokeh" in page.read()
