import pytest

from cli.harness import start
from runtime.instances import dimacs


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def saved(tmp_path):
    def save(problem):
        (tmp_path / "f.cnf").write_text(dimacs(problem))
        return "f.cnf"

    return save


@pytest.fixture
def started():
    """Like `start`, but a failed test leaves nothing running."""
    processes = []

    def start_one(*arguments, **settings):
        processes.append(start(*arguments, **settings))
        return processes[-1]

    yield start_one
    for process in processes:
        with process:
            process.kill()
