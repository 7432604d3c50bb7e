"""A real Dask scheduler and workers, each a process on loopback."""

import json
import os
import subprocess
from contextlib import ExitStack

from distributed import Client

from tests.support import BIN, wait_until

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster(ExitStack):
    def __init__(self, folder, tools=BIN):
        super().__init__()
        self.folder = folder  # the workers' own; they never see the study
        self.tools = tools
        folder.mkdir()

    def start(self, *arguments, **env):
        options = {"cwd": self.folder, "env": os.environ | env, "stderr": subprocess.DEVNULL}
        process = self.enter_context(
            subprocess.Popen([self.tools / "dask", *arguments, *LOOPBACK], **options)
        )
        self.callback(process.kill)
        return process

    def start_scheduler(self):
        note = self.folder / "scheduler.json"
        self.scheduler = self.start("scheduler", "--port", "0", "--scheduler-file", note)
        wait_until(lambda: note.exists() and note.read_text().endswith("}"))
        self.address = json.loads(note.read_text())["address"]
        self.client = self.enter_context(Client(self.address, set_as_default=False))

    def start_worker(self, **env):
        return self.start("worker", self.address, "--nthreads", "1", "--no-nanny", **env)
