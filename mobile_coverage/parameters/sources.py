"""Parameters from ROS parameter files and ``name:=value`` arguments."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from mobile_coverage.errors import InputError
from mobile_coverage.files.fields import Field
from mobile_coverage.files.yaml_file import parse_yaml, read_yaml
from mobile_coverage.parameters import DECLARATIONS, Parameters, convert
from mobile_coverage.parameters.declaration import NODES

_SECTION = "ros__parameters"
_WILDCARDS = ("*", "**")


def is_ros_builtin(name: str) -> bool:
    """Whether ROS itself gives every node this parameter."""
    return name.split(".")[0] in ("use_sim_time", "start_type_description_service", "qos_overrides")


def load_parameters(
    files: Sequence[str | Path] = (), assignments: Sequence[str] = ()
) -> Parameters:
    """Return the defaults, overridden by each file and then by each ``name:=value``."""
    return Parameters(**given_values(files, assignments))


def given_values(files: Sequence[str | Path], assignments: Sequence[str]) -> dict[str, Any]:
    """Return only the values that the files and assignments set."""
    values: dict[str, Any] = {}
    for path in files:
        values.update(_read_file(Path(path)))
    values.update(_parse_assignment(text) for text in assignments)
    return values


def format_parameter_file(values: Mapping[str, Any]) -> str:
    """Return a ROS parameter file that gives ``values`` to all our nodes."""
    lines = [
        f"    {name}: {format_value(value)}"
        for name, value in values.items()
        if value not in (None, ())  # ROS has no way to write either
    ]
    return "\n".join(["/**:", f"  {_SECTION}:", *(lines or ["    method: markov"])]) + "\n"


def format_value(value: Any) -> str:
    """Write a value so that ROS reads it back with the same type."""
    return json.dumps(value, ensure_ascii=False)


def _parse_assignment(text: str) -> tuple[str, Any]:
    name, separator, value = (part.strip() for part in text.partition(":="))
    if not separator:
        raise InputError(f"-p {text}: expected name:=value")
    source = f"-p {text}"
    quoted_or_list = value.startswith(("[", '"', "'"))
    return name, convert(
        name, Field(parse_yaml(value, source).value if quoted_or_list else value, source)
    )


def _read_file(path: Path) -> dict[str, Any]:
    """Merge the sections of our nodes; a node's own section wins over a wildcard."""
    sections = [
        (node, section)
        for node, section in _sections(read_yaml(path), "")
        if node in NODES + _WILDCARDS
    ]
    if not sections:
        raise InputError(
            f"{path}: has no {_SECTION} section for /** or for any of {', '.join(NODES)}"
        )
    values: dict[str, Any] = {}
    for node, section in sorted(sections, key=lambda item: item[0] in NODES):
        for name, field in ({} if section.is_null else section.entries()).items():
            if is_ros_builtin(name):
                continue
            value = convert(name, field)
            users = DECLARATIONS[name].nodes
            if node in NODES and users and node not in users:
                raise field.error(
                    f"the {node} would ignore this; it belongs to: {', '.join(users)}"
                )
            values[name] = value
    return values


def _sections(field: Field, name: str) -> Iterator[tuple[str, Field]]:
    """Yield each node's last name part and its parameters, through nested namespaces."""
    node = name.rsplit("/", 1)[-1]
    for key, child in field.entries().items():
        if key == _SECTION:
            yield node, child
        elif isinstance(child.value, dict):
            yield from _sections(child, key)
        else:
            raise child.error(f"parameters belong under a node's name and {_SECTION!r}")
