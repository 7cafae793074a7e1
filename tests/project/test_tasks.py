"""tasks.py, with the commands that it would run recorded instead."""

import socket
import sys
import urllib.request

import pytest

import tasks


@pytest.fixture
def commands(tmp_path, monkeypatch):
    """An installed-looking checkout, and the list of commands run in it."""
    scripts = tmp_path / ".venv" / "bin"
    scripts.mkdir(parents=True)
    for path in (scripts / "python", scripts / "pip"):
        path.touch()
    for name in ("requirements.txt", "pyproject.toml"):
        (tmp_path / name).write_text("first")
    recorded = []
    places = {"ROOT": tmp_path, "VENV": scripts.parent, "SCRIPTS": scripts}
    for name, value in (places | {"PYTHON": scripts / "python"}).items():
        monkeypatch.setattr(tasks, name, value)
    monkeypatch.setattr(tasks, "run", lambda *arguments: recorded.append(arguments))
    return recorded


def test_it_installs_once_and_again_when_the_requirements_change(commands):
    tasks.install()
    tasks.install()
    assert len(commands) == 1
    (tasks.ROOT / "requirements.txt").write_text("second")
    tasks.install()
    assert len(commands) == 2 and "requirements.txt" in commands[1]


def test_a_failed_installation_is_tried_again(commands, monkeypatch):
    with monkeypatch.context() as failing, pytest.raises(SystemExit):
        failing.setattr(tasks, "run", lambda *_: sys.exit(1))
        tasks.install()
    tasks.install()
    assert len(commands) == 1


def test_further_arguments_are_passed_on(commands, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["tasks.py", "test", "-k", "a b", "--help"])
    tasks.main()
    assert commands[-1] == ("-m", "pytest", "-k", "a b", "--help")


def test_a_failing_command_gives_its_exit_status(monkeypatch):
    monkeypatch.setattr(tasks, "PYTHON", sys.executable)
    with pytest.raises(SystemExit) as stopped:
        tasks.run("-c", "raise SystemExit(7)")
    assert stopped.value.code == 7


def test_a_busy_port_is_avoided_unless_it_was_asked_for(tmp_path, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        monkeypatch.setattr(tasks, "DEFAULT_PORT", port)
        with tasks.make_server(tmp_path, None) as server:
            assert server.server_address[0] == "127.0.0.1" and server.server_port != port
        with pytest.raises(SystemExit, match=f"port {port}"):
            tasks.make_server(tmp_path, port)


def test_the_server_gives_modules_a_type_that_browsers_accept(tmp_path, serve):
    (tmp_path / "a.mjs").touch()
    with serve(tmp_path) as url, urllib.request.urlopen(f"{url}a.mjs") as response:
        assert response.headers["Content-Type"] == "text/javascript"
