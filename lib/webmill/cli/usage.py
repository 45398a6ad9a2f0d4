"""What `--help` prints: a usage line, sections of one-line entries, and examples to copy.

Typer's own layout gives Python's types a column, which leaves little room for what an option does.
"""

from collections.abc import Iterable
from typing import Any

from typer.core import TyperArgument, TyperCommand, TyperGroup

Entry = tuple[str, str, str]  # Its section, its name and what it does.


class Command(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = (each for each in self.params if isinstance(each, TyperArgument))
        return [*map(_argument_name, arguments), "[OPTIONS]"]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write(self, ctx, formatter, entries(self))


class Group(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        commands: dict[str, Any] = dict(self.commands)
        listed = [(c.rich_help_panel, name, c.help.split("\n")[0]) for name, c in commands.items()]
        _write(self, ctx, formatter, [*listed, *entries(self)])


def entries(command: Any) -> list[Entry]:
    """Its arguments, then its options."""
    parameters = sorted(command.params, key=lambda each: not isinstance(each, TyperArgument))
    return [_entry(each) for each in parameters]


def _write(command: Any, ctx: Any, formatter: Any, listed: Iterable[Entry]) -> None:
    command.format_usage(ctx, formatter)
    command.format_help_text(ctx, formatter)
    sections: dict[str, list[tuple[str, str]]] = {}
    for section, name, text in listed:
        sections.setdefault(section, []).append((name, text))
    for section, rows in sections.items():
        with formatter.section(section):
            formatter.write_dl(rows)
    formatter.write(f"\n{command.epilog}\n")  # Unwrapped, so that it can be copied.


def _entry(parameter: Any) -> Entry:
    if isinstance(parameter, TyperArgument):
        return "Arguments", parameter.metavar or "", parameter.help or ""
    name, text = ", ".join(sorted(parameter.opts, key=len)), parameter.help
    if parameter.secondary_opts:
        name = name.replace("--", "--[no-]", 1)
        text += f" Default: {'yes' if parameter.default else 'no'}."
    elif not parameter.is_flag:
        name += f" {parameter.metavar}"
        if parameter.required:
            text += " Required."
        elif parameter.multiple:
            text += " Repeatable."
        elif parameter.default is not None:
            text += f" Default: {parameter.default}."
    return parameter.rich_help_panel or "Options", name, text


def _argument_name(argument: Any) -> str:
    name = argument.metavar + "..." * (argument.nargs != 1)
    return name if argument.required else f"[{name}]"
