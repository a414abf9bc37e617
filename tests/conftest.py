import json
import os
import subprocess
import sys
from pathlib import Path

import hypothesis
import pytest

from bendz_fem.base.launch import use_one_thread

use_one_thread()
hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
hypothesis.settings.load_profile("seeded")

pytest_plugins = ["serving"]

BIN = Path(sys.executable).parent


class Commands:
    """Runs the real command in a scratch folder."""

    def __init__(self, folder):
        self.folder = folder

    def python(self, *words, ranks=None, env=None):
        launcher = [BIN / "mpirun", "-n", ranks] if ranks else []
        return subprocess.run(
            [str(word) for word in (*launcher, sys.executable, *words)],
            cwd=self.folder,
            env=os.environ | (env or {}),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=300,
        )

    def __call__(self, line, **settings):
        done = self.python("-m", "bendz_fem", *(line.split() if isinstance(line, str) else line), **settings)
        assert "Traceback" not in done.stderr
        return done

    def json(self, line, **settings):
        done = self(f"{line} --json", **settings)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)


@pytest.fixture
def bendz(tmp_path):
    return Commands(tmp_path)
