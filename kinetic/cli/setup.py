"""The commands that come before a run: `init`, `check` and `models`."""

import sys
from pathlib import Path

from kinetic import bundle
from kinetic.dataset import NO_REGIMES
from kinetic.errors import InputError
from kinetic.inputs.encoding import detect_encoding
from kinetic.inputs.entries import Place, shorten
from kinetic.model.catalog import builtin_names, load_model
from kinetic.plan import advice, costs, follow_ups, shards
from kinetic.plan.config import load_config
from kinetic.plan.definition import Sweep
from kinetic.plan.design import SampledPoints
from kinetic.wording import counted, duration, size

# The study names no path of the installation, so it survives a move and an upgrade.
STUDY_SNAKEFILE = """\
import kinetic


include: kinetic.snakefile()


rule default:
    input:
        rules.all.input,
"""
COPIED = {
    "config/cluster.yaml": "config/cluster.yaml",
    "config/config.yaml": "config/config.yaml",
    "profiles/default/config.yaml": "workflow/profiles/default/config.yaml",
    "workflow/profiles/slurm/config.yaml": "workflow/profiles/slurm/config.yaml",
}


def init(directory: Path) -> None:
    files = {name: (bundle.ROOT / source).read_bytes() for name, source in COPIED.items()}
    files["Snakefile"] = STUDY_SNAKEFILE.encode()
    for name, content in files.items():
        path = directory / name
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.exists() or path.is_symlink():
                print(f"kept   {path}, which was already there")
                continue
            with path.open("xb") as file:
                file.write(content)
        except OSError as error:
            raise InputError(
                f"{path}: cannot write ({error.strerror}); use another folder"
            ) from None
        print(f"wrote  {path}")
    print(f"\nEdit config/config.yaml in {directory}, then run `snakemake --cores 2` there.")
    print("As it stands, it maps the paper's models, which takes several minutes.")


def models(name: str | None) -> None:
    if name is not None:
        print(load_model(name).text, end="")
        return
    width = max(map(len, builtin_names()))
    for builtin in builtin_names():
        print(f"{builtin:{width}}  {load_model(builtin).description}")


def check(config: Path | None) -> None:
    path = config or bundle.default_config()
    settings = load_config([path], default=bundle.default_config())
    settings.print_warnings()
    total_seconds = total_bytes = 0.0
    for name, sweep in settings.sweeps.items():
        plan = shards.plan_shards(sweep, settings)
        seconds = sum(shard.seconds for shard in plan)
        disk = costs.disk_bytes(sweep)
        axes = " × ".join(_dimensions(sweep))
        work = [counted(sweep.point_count, "point") + (f" ({axes})" if axes else "")]
        work.append(counted(sweep.run_count, "run"))
        work += [counted(sweep.line_count, "threshold")] * bool(sweep.threshold)
        print(f"{name}: {', '.join(work)}")
        print(f"  {_estimate(seconds, disk)}, in {counted(len(plan), 'shard')}")
        if sweep.follow_up:
            expected = duration(sum(shard.follow_up_seconds for shard in plan))
            worst = duration(follow_ups.worst_seconds(sweep))
            print(f"  of that, follow-up runs: {expected} expected, {worst} at worst")
        if sweep.threshold:
            search_seconds = sum(shard.seconds for shard in plan if shard.kind == "thresholds")
            print(f"  of that, threshold searches: {duration(search_seconds)}")
        if not sweep.model.has_regimes:
            print(f"  {NO_REGIMES}")
        for line in (*advice.larger_budget(sweep), *advice.faster_settings(sweep)):
            print(f"  {line}")
        total_seconds, total_bytes = total_seconds + seconds, total_bytes + disk
    if settings.paper:
        seconds = shards.paper_shard(settings.paper).seconds
        print(f"paper: about {duration(seconds)} on one core")
        total_seconds += seconds
    extra = "start-up, compiling and figures add about 20 s a sweep"
    print(f"total: {_estimate(total_seconds, total_bytes)}; {extra}")
    _check_snakemake_reads(path)


def _dimensions(sweep: Sweep) -> list[str]:
    axes = [f"{len(axis)} {parameter}" for parameter, axis in sweep.grid.items()]
    if not (design := sweep.design):
        return axes
    kind = (
        f"a {design.design} sample"
        if isinstance(design, SampledPoints)
        else counted(design.count, "row")
    )
    varied = f" of {shorten(', '.join(design.columns))}" * bool(design.columns)
    return [kind + varied, *axes]


def _estimate(seconds: float, disk: float) -> str:
    return f"about {duration(seconds)} on one core and {size(disk)} of disk"


def _check_snakemake_reads(path: Path) -> None:
    """`--configfile` goes through Snakemake's own, stricter reader before ours."""
    from snakemake.common.configfile import load_configfile

    try:
        load_configfile(path)
    except Exception:
        encoding = detect_encoding(path.read_bytes())
        if not encoding.startswith("utf-8"):
            why = f"{path}: is saved as {encoding.upper()}, which", "save it as UTF-8"
        else:
            lines = path.read_bytes().decode(encoding).split("\n")
            odd = (n for n, line in enumerate(lines, 1) if not line.rstrip("\r").isprintable())
            place = Place(str(path), next(odd, None))
            why = f"{place}: has a tab or an invisible character, which", "use plain spaces"
        message = f"{why[0]} Snakemake's --configfile cannot read; {why[1]}"
        if path.absolute().parts[-2:] != bundle.CONFIG.parts:
            raise InputError(message) from None
        print(f"{message}. Plain `snakemake --cores N` reads it as it is.", file=sys.stderr)
