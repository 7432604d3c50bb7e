"""Where the workflow and the default config are: inside an installed wheel, or in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent
CONFIG = Path("config", "config.yaml")


def snakefile() -> str:
    """The path of the workflow's Snakefile, for Snakemake's `include` and `module`."""
    return str(ROOT / "workflow" / "Snakefile")


def default_config(study: Path = Path()) -> Path:
    """The study's config or, if it has none, the one that ships with the package."""
    return study / CONFIG if (study / CONFIG).exists() else ROOT / CONFIG
