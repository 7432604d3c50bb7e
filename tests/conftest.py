import os
from pathlib import Path

from hypothesis import HealthCheck, settings

# Kernels are shared between test processes, and stay out of the user's own cache.
os.environ.setdefault("KINETIC_CACHE", str(Path(__file__).parents[1] / ".kernel_cache"))

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
