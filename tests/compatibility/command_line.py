"""Describes the command line as a JSON Schema, so that it can be compared as a request is."""

import json

import typer
from pydantic import TypeAdapter


def describe(cli: typer.Typer) -> dict:
    """Return a schema with a field for each command, and in it one for each way to give a value."""
    commands = typer.main.get_command(cli).commands
    return {"properties": {name: _command(command) for name, command in commands.items()}}


def _command(command) -> dict:
    fields, required = {}, []
    arguments = [it for it in command.params if it.param_type_name == "argument"]
    for parameter in command.params:
        if parameter in arguments:
            names = [f"argument {arguments.index(parameter) + 1}"]
        else:
            names = [*parameter.opts, *parameter.secondary_opts]
        variables = parameter.envvar or []
        names += [variables] if isinstance(variables, str) else variables
        fields |= dict.fromkeys(names, _value(parameter))
        if parameter.required:
            required.append(names[0])
    return {"properties": fields, "required": required}


def _value(parameter) -> dict:
    value = TypeAdapter(parameter.type_descriptor.annotation).json_schema()
    value.pop("format", None)
    for key, name in (("minimum", "min"), ("maximum", "max")):
        if (limit := getattr(parameter, name, None)) is not None:
            value[key] = limit
    if value.get("type") == "array":
        # Where several values may be given, so may one.
        value = {"anyOf": [value["items"], value]}
    return json.loads(json.dumps(value | {"default": parameter.default}, default=str))
