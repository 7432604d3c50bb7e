"""Prints every measure of speed and memory, with its target. Name sections to run only those."""

import platform
import sys
import time

import llvmlite.binding as llvm
import psutil

from benchmarks import analysis, counts, kernels, lanes, peers, scale, sweeps

SECTIONS = {
    "kernels": kernels.rows,
    "gallery": kernels.gallery_rows,
    "lanes": lanes.rows,
    "costs": kernels.cost_rows,
    "counts": counts.rows,
    "labels": counts.many_label_rows,
    "analysis": analysis.rows,
    "sweeps": sweeps.rows,
    "scale": scale.rows,
    "peers": peers.rows,
}

if __name__ == "__main__":
    started = time.perf_counter()
    cpu = f"{psutil.cpu_count()} × {llvm.get_host_cpu_name()}"
    print(f"{cpu}, Python {platform.python_version()}\n")
    print("| measure | against | ours, theirs | result | target |\n|---|---|---|---|---|")
    for name in sys.argv[1:] or SECTIONS:
        for row in SECTIONS[name]():
            print(row, flush=True)
    print(f"\n{(time.perf_counter() - started) / 60:.1f} minutes")
