"""settings.toml: one key for each flag, named as in Python."""

import json
import os
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from tumorhet._version import __version__
from tumorhet.cohort._settings import OPTIONS, CompareSettings, MeasureSettings, TableOptions
from tumorhet.errors import UsageError
from tumorhet.imaging import ScanOptions

_INPUTS = ("cohort", "clinical")
_KEYS = {*OPTIONS, *_INPUTS}
_PATH_LINE = re.compile(
    r'^(\s*(?:cohort|clinical|images|masks)\s*=\s*)"([^"\n]*)"(?=\s*(?:#.*)?$)', re.MULTILINE
)


def settings_toml(
    measuring: MeasureSettings,
    comparing: CompareSettings,
    table: TableOptions,
    inputs: Mapping[str, object],
    folder: Path,
) -> bytes:
    """`inputs` that are paths are written relative to `folder`, where the file will be."""
    import tomli_w

    values: dict[str, Any] = {}
    for name, source in inputs.items():
        if isinstance(source, str | os.PathLike):
            with suppress(ValueError):  # on another drive
                relative = os.path.relpath(os.path.abspath(source), folder.resolve())
                values[name] = Path(relative).as_posix()
    measured = asdict(measuring)
    scan = measured.pop("scan")
    values |= asdict(comparing) | measured | scan | asdict(table)
    heading = (
        f"# The settings of a run of tumorhet {__version__}. Paths are relative to this file.\n"
        "# Repeat it with: tumorhet analyze --settings settings.toml --out DIR\n"
    )
    given = {name: value for name, value in values.items() if value is not None}
    return (heading + tomli_w.dumps(given)).encode(errors="backslashreplace")


def read_settings(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The file's keys and values. The values are checked when they are used."""
    path = Path(path)
    try:
        data = path.read_bytes()
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        written = tomllib.loads(_with_plain_backslashes(text))
    except OSError as error:
        raise UsageError(f"Cannot read the settings in {path}: {error.strerror}.") from error
    except UnicodeError as error:
        raise UsageError(f"{path} is not TOML in UTF-8. Save it in that encoding.") from error
    except ValueError as error:
        raise UsageError(
            f"{path} is not TOML: {error}. Write each line as name = 0.5, name = true or "
            'name = "text", and double any backslash in the text.'
        ) from error
    values = {}
    for key, value in written.items():
        name = key.replace("-", "_")
        if isinstance(value, dict):
            raise UsageError(f"{path} has a section [{key}]. Remove that line: keys need none.")
        if name not in _KEYS:
            nearest = get_close_matches(name.lower(), _KEYS, 1, 0.5)
            advice = f"Did you mean {nearest[0]!r}?" if nearest else "See tumorhet analyze --help."
            raise UsageError(
                f"{path} has an unknown key, {key!r}. {advice} Flags such as --out, --jobs and "
                "--regions go on the command line alone."
            )
        if name in values:
            raise UsageError(f"{path} sets {name} twice. Keep one.")
        values[name] = _input(path.resolve().parent, str(value)) if name in _INPUTS else value
    return values


def _with_plain_backslashes(text: str) -> str:
    r"""Keep the backslashes of a Windows path, in which TOML would read \n as a new line.

    A path with a doubled backslash in its middle was written for TOML, and is left to it.
    """

    def literal(line: re.Match[str]) -> str:
        key, path = line.groups()
        return line[0] if "\\\\" in path[2:] else f"{key}{json.dumps(path, ensure_ascii=False)}"

    return _PATH_LINE.sub(literal, text)


def _input(folder: Path, given: str) -> str:
    given = os.path.expanduser(given)
    exists = os.path.lexists(folder / given)
    return os.path.normpath(folder / (given if exists else given.replace("\\", "/")))


def as_arguments(values: Mapping[str, Any]) -> dict[str, Any]:
    """Flags or keys as arguments of `analyze`, which takes some in `scan` and `table`."""
    arguments = dict(values)
    for name, options in (("scan", ScanOptions), ("table", TableOptions)):
        own = [field.name for field in fields(options) if field.name in arguments]
        arguments[name] = options(**{key: arguments.pop(key) for key in own})
    return arguments
