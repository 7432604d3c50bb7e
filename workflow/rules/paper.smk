# The figures of Loy and Tosin's paper.

if KINETIC_JOBS.config.paper:

    rule reproduce_paper:
        output:
            report(
                directory(kinetic.workflow.graph.PAPER_FOLDER),
                patterns=["{figure}.png"],
                caption="../report/paper.rst",
                category="The paper's figures",
                labels={"item": "{figure}"},
            ),
        log:
            "results/logs/paper/reproduce.log",
        threads: KINETIC_RESOURCES.paper_threads
        resources:
            mem_mb=KINETIC_RESOURCES.paper_memory_mb,
            runtime=KINETIC_RESOURCES.paper_minutes,
        params:
            task=KINETIC_JOBS.paper_task(),
            settings=repr(KINETIC_JOBS.config.paper),
            code=KINETIC_JOBS.paper_code_digest,
        message:
            "reproducing the paper's figures"
        script:
            "../scripts/job.py"
