# The path of one sweep.

# Sweeps go in the config's order, and a finished one is shown before the next starts.
SHOWING = 100 * len(SWEEPS)
SHOWING_CODE = "plots/*.py", "dataset/**/*.py"


rule simulate:
    # Store the runs of one shard. They live in results/runs, which Snakemake never cleans.
    input:
        shards_before,
    output:
        temp(SHARD),
    log:
        "results/logs/{sweep}/{shard}.{fingerprint}.log",
    priority: lambda wildcards: len(SWEEPS) - list(SWEEPS).index(wildcards.sweep)
    threads: lambda wildcards: threads_for(shard_of(wildcards))
    resources:
        mem_mb=simulation_memory,
        runtime=simulation_minutes,
    params:
        task=simulation_task,
    message:
        "{wildcards.sweep}: simulating {wildcards.shard}"
    script:
        "../scripts/job.py"


rule assemble:
    # Judge the stored runs and write results/SWEEP.zarr.
    input:
        shards_of,
        withdrawal_of,
    output:
        RECEIPT,
    log:
        "results/logs/{sweep}/assemble.{fingerprint}.log",
    priority: SHOWING
    resources:
        mem_mb=analysis_memory,
        runtime=analysis_minutes,
    params:
        task=task(jobs.assemble, dask=SETTINGS.dask),
    message:
        "{wildcards.sweep}: assembling the dataset"
    script:
        "../scripts/job.py"


rule tabulate:
    input:
        dataset_of,
    output:
        report(
            "results/{sweep}.csv",
            caption="../report/table.rst",
            category="{sweep}",
            labels={"item": "table of all points"},
        ),
        report(
            "results/summaries/{sweep}.html",
            caption="../report/summary.rst",
            category="{sweep}",
            labels={"item": "explorer"},
        ),
    log:
        "results/logs/{sweep}/tabulate.log",
    priority: SHOWING
    resources:
        mem_mb=analysis_memory,
        runtime=analysis_minutes,
    params:
        task=task(jobs.tabulate),
        model=lambda wildcards: jobs.model_from_study(SWEEPS[wildcards.sweep], STUDY),
        code=source_digest("explorer/*.py", "explorer/assets/*", *SHOWING_CODE),
    message:
        "{wildcards.sweep}: writing the table and the explorer"
    script:
        "../scripts/job.py"


rule draw:
    input:
        dataset_of,
    output:
        report(
            directory("results/figures/{sweep}"),
            patterns=["{figure}.png"],
            caption="../report/figure.rst",
            category="{sweep}",
            labels={"item": "{figure}"},
        ),
    log:
        "results/logs/{sweep}/draw.log",
    priority: SHOWING
    resources:
        mem_mb=analysis_memory,
        runtime=analysis_minutes,
    params:
        task=task(jobs.draw),
        code=source_digest(*SHOWING_CODE),
    message:
        "{wildcards.sweep}: drawing the figures"
    script:
        "../scripts/job.py"
