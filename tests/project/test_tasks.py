"""tasks.py, with the commands that it would run recorded instead."""

import ast
import inspect
import shutil
import socket
import sys
import urllib.request
from pathlib import Path
from types import SimpleNamespace

import pytest

import tasks
import tools.pins
import tools.server
from tools import environment


@pytest.fixture
def commands(tmp_path, monkeypatch):
    """An installed-looking checkout, and the list of commands run in it."""
    scripts = tmp_path / ".venv" / "bin"
    scripts.mkdir(parents=True)
    for path in (scripts / "python", scripts / "pip"):
        path.touch()
    (scripts.parent / "pyvenv.cfg").write_text("version = 3.11.2")
    (tmp_path / "requirements").mkdir()
    for name in ("pyproject.toml", *environment.PINS.values()):
        (tmp_path / name).write_text("uv==1")
    recorded = []
    places = {"ROOT": tmp_path, "VENV": scripts.parent, "SCRIPTS": scripts}
    for name, value in (places | {"PYTHON": scripts / "python"}).items():
        monkeypatch.setattr(environment, name, value)
    monkeypatch.setattr(environment, "pip_settings", dict)
    monkeypatch.setattr(environment, "call", lambda *words, **more: recorded.append(words) or 0)
    return recorded


def installed(commands):
    """The installer and the file of pins, for each installation."""
    return [(words[1], words[words.index("-r") + 1]) for words in commands if "-r" in words]


@pytest.mark.parametrize(
    ("command", "pins"),
    [
        ("build", "requirements/book.txt"),
        ("pdf", "requirements/book.txt"),
        ("lab", "requirements/lab.txt"),
        ("study", "requirements/study.txt"),
        ("test", "requirements/dev.txt"),
    ],
)
def test_a_command_installs_its_own_pins_once(commands, monkeypatch, command, pins):
    monkeypatch.setattr(sys, "argv", ["tasks.py", command])
    tasks.main()
    tasks.main()
    assert installed(commands) == [("uv", pins)]
    assert commands[1][-2:] == ("--python", str(environment.PYTHON))  # whatever UV_PYTHON says


def test_the_tests_pins_serve_every_command_until_the_pins_change(commands):
    for group in ("book", "dev", "lab", "book"):
        tasks.install(group)
    assert len(installed(commands)) == 2
    (environment.ROOT / "requirements/book.txt").write_text("numpy==2")
    tasks.install("book")
    assert len(installed(commands)) == 3


def test_pip_stands_in_for_uv_and_a_failed_installation_is_tried_again(commands, monkeypatch):
    def fail(*words):
        commands.append(words)
        return "-r" in words

    with monkeypatch.context() as failing, pytest.raises(SystemExit, match="Python 3.11 to"):
        failing.setattr(environment, "call", fail)
        tasks.install("book")
    tasks.install("book")
    assert [installer for installer, _ in installed(commands)] == ["uv", "pip", "uv"]
    assert all("--only-binary=:all:" in words for words in commands if "-r" in words)


def test_uv_uses_the_index_that_pip_was_given(tmp_path, monkeypatch):
    (tmp_path / "pip.conf").write_text("[global]\nindex-url = http://127.0.0.1:9/file")
    monkeypatch.setenv("PIP_CONFIG_FILE", str(tmp_path / "pip.conf"))
    monkeypatch.setenv("PIP_INDEX_URL", "http://127.0.0.1:9/variable")
    monkeypatch.setattr(environment, "PYTHON", sys.executable)
    given = {}
    monkeypatch.setattr(environment, "call", lambda *_, **variables: given.update(variables) or 0)
    assert environment.uv("--version") == 0
    assert given == {"UV_DEFAULT_INDEX": "http://127.0.0.1:9/variable"}


@pytest.mark.parametrize(
    ("version", "system", "cause"),
    [
        ((3, 10), "Linux", "This is Python 3.10"),
        ((3, 15), "Linux", "This is Python 3.15"),
        ((3, 13), "Darwin", "Intel Mac"),
    ],
)
def test_an_unsupported_python_stops_before_anything_is_made(
    commands, monkeypatch, version, system, cause
):
    shutil.rmtree(environment.VENV)
    monkeypatch.setattr(environment, "sys", SimpleNamespace(version_info=version, exit=sys.exit))
    monkeypatch.setattr(environment.platform, "system", lambda: system)
    monkeypatch.setattr(environment.platform, "machine", lambda: "x86_64")
    with pytest.raises(SystemExit, match=f"{cause}.* needs Python 3.11 to 3.14 on Linux"):
        tasks.install("book")
    assert not commands and not environment.VENV.exists()


def test_a_venv_of_an_unsupported_python_is_named(commands):
    (environment.VENV / "pyvenv.cfg").write_text("home = /usr/bin\nversion = 3.15.0")
    with pytest.raises(SystemExit, match=".venv has Python 3.15. Delete it"):
        tasks.install("book")


@pytest.mark.parametrize("module", [tasks, environment, tools.pins, tools.server])
def test_an_old_python_can_parse_what_it_takes_to_refuse_it(module):
    assert ast.parse(inspect.getsource(module), feature_version=(3, 7)).body


def test_further_arguments_are_passed_on(commands, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["tasks.py", "test", "-k", "a b", "--help"])
    tasks.main()
    assert commands[-1] == ("-m", "pytest", "-k", "a b", "--help")


def test_a_failing_command_gives_its_exit_status(monkeypatch):
    monkeypatch.setattr(environment, "PYTHON", sys.executable)
    with pytest.raises(SystemExit) as stopped:
        tasks.run("-c", "raise SystemExit(7)")
    assert stopped.value.code == 7


def test_a_busy_port_is_avoided_unless_it_was_asked_for(tmp_path, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        monkeypatch.setattr(tools.server, "DEFAULT_PORT", port)
        with tasks.make_server(tmp_path, None) as server:
            assert server.server_address[0] == "127.0.0.1" and server.server_port != port
        with pytest.raises(SystemExit, match=f"port {port}"):
            tasks.make_server(tmp_path, port)


def test_the_server_gives_modules_a_type_that_browsers_accept(tmp_path, serve):
    (tmp_path / "a.mjs").touch()
    with serve(tmp_path) as url, urllib.request.urlopen(f"{url}a.mjs") as response:
        assert response.headers["Content-Type"] == "text/javascript"


def test_no_text_file_is_read_in_the_locales_encoding():
    """In CP1252, the UTF-8 of a folder named Álvaro cannot be read."""
    folders = "canorm_lite", "livebook", "coursekit", "tools", "studies", "benchmarks"
    root, unspecified = Path(tasks.__file__).parent, []
    for path in (path for folder in folders for path in root.glob(f"{folder}/**/*.py")):
        for call in ast.walk(ast.parse(path.read_text("utf-8"))):
            name = getattr(getattr(call, "func", None), "attr", "")
            if name in ("read_text", "write_text") and "utf-8" not in ast.unparse(call):
                unspecified.append(f"{path.name}:{call.lineno}")
    assert unspecified == []


def test_serve_names_a_folder_that_is_no_site(commands, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "argv", ["tasks.py", "serve", str(tmp_path)])
    with pytest.raises(SystemExit, match="not a built site"):
        tasks.main()
    (tmp_path / "index.html").touch()
    served = []
    monkeypatch.setattr(tools.server.SiteServer, "serve_forever", lambda self: served.append(self))
    monkeypatch.setattr(sys, "argv", [*sys.argv, "--port=0", "--no-browser"])
    tasks.main()
    assert served[0].RequestHandlerClass.keywords["directory"] == str(tmp_path) and not commands
