"""Hands a rule's task to the package. Snakemake defines `snakemake` before this runs."""

from pathlib import Path

from kinetic.jobs import Context, perform

rule = snakemake  # noqa: F821
perform(rule.params.task, Context(list(map(Path, rule.output)), Path(rule.log[0]), rule.threads))
