# The figures of Loy and Tosin's paper.

if SETTINGS.paper:

    rule reproduce_paper:
        output:
            report(
                directory("results/paper"),
                patterns=["{figure}.png"],
                caption="../report/paper.rst",
                category="The paper's figures",
                labels={"item": "{figure}"},
            ),
        log:
            "results/logs/paper/reproduce.log",
        threads: threads_for(shards.paper_shard(SETTINGS.paper))
        resources:
            mem_mb=lambda wildcards, threads, attempt: shards.paper_memory_mb(
                SETTINGS.paper, threads, attempt
            ),
            runtime=lambda wildcards, threads, attempt: minutes_for(
                shards.paper_shard(SETTINGS.paper), threads, attempt
            ),
        params:
            task=jobs.Task(
                jobs.reproduce_paper, STUDY, {"paper": SETTINGS.paper, "dask": SETTINGS.dask}
            ),
            settings=repr(SETTINGS.paper),
            code=source_digest("paper/*.*", "theory/*.py", "model/builtin/*", "engine/__init__.py"),
        message:
            "reproducing the paper's figures"
        script:
            "../scripts/job.py"
