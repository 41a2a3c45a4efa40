"""The folder with the compose file, the dashboards, and the passwords and ports in `.env`."""

import os
import re
import secrets
import shutil
import socket
from pathlib import Path

from bench.core.errors import BadInput, writing_to
from bench.core.shipped import shipped_folder

PROJECT_VARIABLE = "COMPOSE_PROJECT_NAME"
USUAL_PORTS = {"GRAFANA_PORT": 3000, "INFLUX_PORT": 8086}
_PASSWORDS = ("GRAFANA_PASSWORD", "INFLUX_PASSWORD", "INFLUX_READ_PASSWORD")
_PORTS_TRIED = 100
_ASSIGNMENT = re.compile(r"""\s*(?:export\s+)?(\w+)\s*=\s*(?:"(.*?)"|'(.*?)'|(.*?))(?:\s+#.*)?\s*""")


def write_folder(folder: Path) -> list[Path]:
    """Writes what is missing. Returns the files that differ from the shipped ones, which it keeps."""
    with writing_to(folder, "another folder"):
        kept = _copy_files(folder)
        _draw_settings(folder / ".env")
    return kept


def read_settings(folder: Path) -> dict[str, str]:
    """The passwords and ports as Docker Compose sees them: the environment wins over `.env`. Raises BadInput."""
    path = folder / ".env"
    try:
        lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    except OSError as error:
        raise BadInput(f"{path}: cannot read it: {error.strerror}.") from error
    stored = {found[1]: found[2] or found[3] or found[4] for found in map(_ASSIGNMENT.fullmatch, lines) if found}
    settings = {name: os.environ.get(name, stored.get(name)) or "" for name in (*_PASSWORDS, *USUAL_PORTS)}
    for name in (name for name in _PASSWORDS if not settings[name]):
        raise BadInput(f"{path}: it has no {name}. Put that line back, or give a new folder.")
    for name, usual in USUAL_PORTS.items():
        settings[name] = settings[name] or str(usual)
        if not (re.fullmatch(r"[0-9]{1,5}", settings[name]) and 0 < int(settings[name]) < 65536):
            raise BadInput(f"{path}: {name} cannot be {settings[name]!r}. Write a port from 1 to 65535.")
    return settings


def _copy_files(folder: Path) -> list[Path]:
    """The copies are readable for all, since Grafana runs as another user."""
    source = shipped_folder("grafana")
    kept = []
    folder.mkdir(parents=True, exist_ok=True)
    for path in sorted(path for path in source.rglob("*") if path.name != ".env"):
        copy = folder / path.relative_to(source)
        if copy.exists():
            kept += [copy] * (path.is_file() and copy.read_bytes() != path.read_bytes())
        elif path.is_dir():
            copy.mkdir()
            copy.chmod(0o755)
        else:
            shutil.copyfile(path, copy)
            copy.chmod(0o644)
    return kept


def _draw_settings(path: Path) -> None:
    """Only once, and with a project of their own, since the containers' volumes remember the first passwords."""
    if path.exists():
        return
    drawn = {name: secrets.token_hex(16) for name in _PASSWORDS}
    drawn["INFLUX_TOKEN"] = f"h2bench:{drawn['INFLUX_PASSWORD']}"
    drawn[PROJECT_VARIABLE] = f"h2bench-{secrets.token_hex(4)}"
    drawn |= {name: os.environ.get(name) or str(_free_port(usual)) for name, usual in USUAL_PORTS.items()}
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w", encoding="utf-8") as file:
        file.writelines(f"{name}={value}\n" for name, value in drawn.items())


def _free_port(usual: int) -> int:
    """The usual port, or the next one if another folder's server has it."""
    for port in range(usual, usual + _PORTS_TRIED):
        try:
            socket.create_server(("127.0.0.1", port)).close()
        except OSError:
            continue
        return port
    return usual
