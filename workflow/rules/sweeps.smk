# The path of one sweep.


wildcard_constraints:
    sweep=KINETIC_JOBS.sweep_name_pattern,
    fingerprint="[0-9a-f]+",
    shard=r"[a-z]+-\d+-\d+",


rule simulate:
    # Store the runs of one shard. They live in results/runs, which Snakemake never cleans.
    input:
        KINETIC_JOBS.simulation_inputs,
    output:
        temp(kinetic.workflow.markers.SHARD_DONE),
    log:
        "results/logs/{sweep}/{shard}.{fingerprint}.log",
    priority: KINETIC_JOBS.simulation_priority
    threads: KINETIC_RESOURCES.simulation_threads
    resources:
        mem_mb=KINETIC_RESOURCES.simulation_memory_mb,
        runtime=KINETIC_RESOURCES.simulation_minutes,
    params:
        task=KINETIC_JOBS.simulation_task,
    message:
        "{wildcards.sweep}: simulating {wildcards.shard}"
    script:
        "../scripts/job.py"


rule assemble:
    # Judge the stored runs and write results/SWEEP.zarr.
    input:
        KINETIC_JOBS.assembly_inputs,
    output:
        kinetic.workflow.markers.ASSEMBLED,
    log:
        "results/logs/{sweep}/assemble.{fingerprint}.log",
    priority: KINETIC_JOBS.showing_priority
    resources:
        mem_mb=KINETIC_RESOURCES.analysis_memory_mb,
        runtime=KINETIC_RESOURCES.analysis_minutes,
    params:
        task=KINETIC_JOBS.assembly_task,
    message:
        "{wildcards.sweep}: assembling the dataset"
    script:
        "../scripts/job.py"


rule tabulate:
    input:
        KINETIC_JOBS.dataset_marker,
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
    priority: KINETIC_JOBS.showing_priority
    resources:
        mem_mb=KINETIC_RESOURCES.analysis_memory_mb,
        runtime=KINETIC_RESOURCES.analysis_minutes,
    params:
        task=KINETIC_JOBS.table_task,
        model=KINETIC_JOBS.model_path,
        code=KINETIC_JOBS.explorer_code_digest,
    message:
        "{wildcards.sweep}: writing the table and the explorer"
    script:
        "../scripts/job.py"


rule draw:
    input:
        KINETIC_JOBS.dataset_marker,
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
    priority: KINETIC_JOBS.showing_priority
    resources:
        mem_mb=KINETIC_RESOURCES.analysis_memory_mb,
        runtime=KINETIC_RESOURCES.analysis_minutes,
    params:
        task=KINETIC_JOBS.figure_task,
        code=KINETIC_JOBS.figure_code_digest,
    message:
        "{wildcards.sweep}: drawing the figures"
    script:
        "../scripts/job.py"
