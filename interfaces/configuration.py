"""Reads a TOML configuration, built in or the user's, with whatever it extends."""

import difflib
import os
import tomllib
from importlib.resources import files
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from interfaces.encoding import encoding_of
from interfaces.errors import InputError

Model = TypeVar("Model", bound=BaseModel)

DERIVED = "derived"  # names the profile that an autopilot's parameters give

_LARGEST_FILE = 1 << 20
_FILE_KEYS = {
    "profile": ["ground.population", "terrain.file"],
    "scenario": ["terrain.file", "profile_changes.terrain.file"],
}
_PARAMETER_SUFFIXES = (".param", ".parm", ".params")
_NAMED_KINDS = ("profile", "scenario")


def built_in_names(kind: str) -> list[str]:
    return sorted(path.stem for path in _built_in_folder(kind).glob("*.toml"))


def load_configuration(model: type[Model], kind: str, name_or_path: str) -> Model:
    """`kind` is such as "profile". The model's `name` defaults to the file's."""
    table = read_configuration(kind, name_or_path)
    return validate_configuration(model, table, f"{kind} {name_or_path}")


def read_configuration(kind: str, name_or_path: str) -> dict[str, Any]:
    """The table as written, but for the files that it names: each is a Path from here."""
    path = _locate(kind, name_or_path, Path())
    return {"name": path.stem} | _read_extended(kind, path, ())


def validate_configuration(model: type[Model], table: dict[str, Any], source: str) -> Model:
    try:
        return model.model_validate(table)
    except ValidationError as error:
        # A misspelt key also leaves the right one missing: name the cause, not the effect.
        first, *others = sorted(error.errors(), key=lambda e: e["type"] != "extra_forbidden")
        more = f" (and {len(others)} more)" if others else ""
        raise InputError(f"{source}: {_explain(model, first)}{more}") from None


def merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        result[key] = merged(base[key], value) if both_tables else value
    return result


def _built_in_folder(kind: str) -> Path:
    return Path(str(files("configs"))) / ("studies" if kind == "case" else f"{kind}s")


def _locate(kind: str, name_or_path: str, beside: Path) -> Path:
    names = built_in_names(kind)
    if name_or_path in names:
        return _built_in_folder(kind) / f"{name_or_path}.toml"
    path = beside / Path(name_or_path).expanduser()
    try:
        if path.exists():
            return path
    except OSError as error:
        raise InputError(f"{kind} {path}: {error.strerror}") from None
    raise InputError(f"{kind} {name_or_path}: no such file; built in are {', '.join(names)}")


def _read_extended(kind: str, path: Path, extenders: tuple[Path, ...]) -> dict[str, Any]:
    if path.resolve() in extenders:
        raise InputError(f"{kind} {path}: it extends itself")
    table = _read(kind, path)
    for key in _FILE_KEYS.get(kind, ()):
        table = _with_paths(table, key.split("."), path.parent)
    if kind != "profile":
        _find_beside(table, path.parent)
    parent = table.pop("extends", None)
    if parent is None:
        return table
    if not isinstance(parent, str):
        raise InputError(f"{kind} {path}: extends must be a name or a path, in quotes")
    base = _read_extended(kind, _locate(kind, parent, path.parent), (*extenders, path.resolve()))
    base.pop("name", None)
    return merged(base, table)


def _with_paths(value: Any, keys: list[str], folder: Path) -> Any:
    """The value, with the name or names that `keys` lead to as paths from `folder`."""
    if keys and isinstance(value, dict) and keys[0] in value:
        return value | {keys[0]: _with_paths(value[keys[0]], keys[1:], folder)}
    if not keys and isinstance(value, list):
        return [_with_paths(item, keys, folder) for item in value]
    if not keys and isinstance(value, str):
        return folder / os.path.expanduser(value)  # noqa: PTH111 (no raise)
    return value


def _find_beside(value: Any, folder: Path) -> None:
    """A profile or scenario that a file names is looked for from that file, as by `extends`."""
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        if isinstance(item, dict | list):
            _find_beside(item, folder)
        elif key in _NAMED_KINDS and isinstance(item, str) and not _is_name(key, item):
            value[key] = str(folder / os.path.expanduser(item))  # noqa: PTH111 (no raise)


def _is_name(kind: str, word: str) -> bool:
    return word in built_in_names(kind) or (kind, word) == ("profile", DERIVED)


def _read(kind: str, path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
        if len(data) > _LARGEST_FILE:
            raise InputError(f"{kind} {path}: over 1 MiB, so not a {kind}")
        text = data.decode(encoding_of(data))
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except OSError as error:
        raise InputError(f"{kind} {path}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{kind} {path}: line {line} is not UTF-8; save it as UTF-8") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        is_parameters = kind == "profile" and path.suffix.lower() in _PARAMETER_SUFFIXES
        hint = "; `minima profile` turns a parameter file into a profile" if is_parameters else ""
        raise InputError(f"{kind} {path}: not valid TOML: {error}{hint}") from None


def _explain(model: type[BaseModel], error: ErrorDetails) -> str:
    key = ".".join(map(str, error["loc"]))
    if error["type"] == "missing":
        return f"{key} is missing; set it, or take it from another file with `extends`"
    if error["type"] == "extra_forbidden":
        *section, typed = map(str, error["loc"])
        close = difflib.get_close_matches(typed, _keys(model, section), n=1)
        return f"unknown key {key}" + (f"; did you mean {close[0]}?" if close else "")
    if key == "format":
        return f"format {error['input']!r} is not one that this version of Minima reads"
    message = error["msg"].removeprefix("Value error, ").replace("Input should", "should")
    return f"{key}: {message}" if key else message


def _keys(annotation: Any, section: list[str]) -> list[str]:
    """The keys that the table at `section` may have."""
    if not (isinstance(annotation, type) and issubclass(annotation, BaseModel)):
        inner = [part for part in section if not part.isdigit()]
        return [key for member in get_args(annotation) for key in _keys(member, inner)]
    if not section:
        return list(annotation.model_fields)
    field = annotation.model_fields.get(section[0])
    return _keys(field.annotation, section[1:]) if field else []
