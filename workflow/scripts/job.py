"""Hands a rule's task to the package. Snakemake defines `snakemake` before this runs."""

from pathlib import Path

from kinetic.workflow.jobs import Context, perform

rule = snakemake  # noqa: F821
task = rule.params.task
perform(task, Context(task.study, list(map(Path, rule.output)), Path(rule.log[0]), rule.threads))
