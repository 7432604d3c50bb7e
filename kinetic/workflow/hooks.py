"""What the workflow does at its start and its end. A host workflow runs none of these hooks."""

import sys

from kinetic.workflow.graph import PAPER_FOLDER, JobGraph


def flag_stale_datasets(graph: JobGraph) -> None:
    for sweep in graph.config.sweeps.values():
        graph.study.flag_if_stale(sweep)


def print_findings(graph: JobGraph) -> None:
    """Say what each finished sweep found, and where its results are."""
    lines = []
    for name, markers in graph.markers.items():
        if markers.exists(markers.assembled):
            lines += _describe_results(graph, name)
    if graph.config.paper and graph.on_disk(PAPER_FOLDER).exists():
        lines.append(f"The paper's figures: {PAPER_FOLDER}/")
    print("\n".join(["", *lines, ""]), file=sys.stderr)


def print_how_to_carry_on() -> None:
    print(
        "Finished runs are stored, and the same command carries on. "
        "`kinetic status` shows what is done, what failed and which datasets are stale.",
        file=sys.stderr,
    )


def _describe_results(graph: JobGraph, name: str) -> list[str]:
    study = graph.study
    findings = graph.on_disk(graph.markers[name].assembled).read_text(encoding="utf-8")
    headline, *details = findings.split("\n")
    results = [study.dataset(name), study.table(name), study.figures(name)]
    details.append(", ".join(str(path) for path in results if path.exists()))
    if study.summary(name).exists():
        details.append(f"Open {study.summary(name)} to explore it.")
    return [f"{name}: {headline}", *(f"  {line}" for line in details)]
