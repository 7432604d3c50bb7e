"""The usual way to sweep with Snakemake: one job a run."""

import itertools
import sys

import pandas as pd
from snakemake.utils import Paramspace

points = pd.DataFrame(itertools.product(*config["grid"].values()), columns=list(config["grid"]))
space = Paramspace(points)
CODE = (
    "import sys, numpy; from benchmarks.plain import contagion;"
    "numpy.save(sys.argv[1], contagion(10000, 200, 101, 1, **dict("
    "(key, float(value)) for key, value in (pair.split('=') for pair in sys.argv[2:]))))"
)


rule all:
    input:
        expand("runs/{point}.npy", point=space.instance_patterns),


rule run_one:
    output:
        f"runs/{space.wildcard_pattern}.npy",
    params:
        point=lambda wildcards: [
            f"{key}={value}" for key, value in (config["fixed"] | dict(wildcards)).items()
        ],
    shell:
        "{sys.executable:q} -c {CODE:q} {output:q} {params.point}"
