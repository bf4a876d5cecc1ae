"""Writes docs/api.md and docs/commands.md from the docstrings and the commands' help."""

import functools
import importlib
import inspect
import pathlib
import re
import textwrap
from collections.abc import Iterator

import click

import qvcompile
from qvcompile.cli.main import main

DOCS = pathlib.Path(__file__).resolve().parents[1] / "docs"
MODULES = ("qvcompile", "qvcompile.passes", "qvcompile.estimates")
NOTICE = "`python tools/write_reference.py` writes this page from the code."
# Members that the packages share among themselves, and that users are not promised.
INTERNAL = {
    "advance",
    "agreement",
    "among",
    "arguments",
    "assembled",
    "bind_run",
    "branch_labels",
    "branch_symbols",
    "branches_of",
    "check_frame",
    "clean_costs",
    "cost_ceiling",
    "cost_floor",
    "cost_terms",
    "declared",
    "encoder",
    "fixed_branches",
    "fixed_steps",
    "flip_rates",
    "from_arguments",
    "gaussians",
    "hard_bits",
    "is_always_alike",
    "is_linear",
    "is_listable",
    "likely_cost",
    "may_have_twins",
    "message_from",
    "message_parities",
    "message_sums",
    "num_free_bits",
    "num_sections",
    "on_sections",
    "output_parities",
    "parity_llr",
    "path_along",
    "path_walked",
    "paths_of",
    "plan",
    "received_at",
    "redrawn",
    "repriced",
    "resized",
    "rounded",
    "sent_places",
    "spell",
    "start_bits",
    "start_states",
    "state_name",
    "step_llr",
    "step_probability",
    "steps_for",
    "tail_inputs",
    "term_spread",
    "terms_per_path",
    "to_dict",
    "trace",
    "trellis",
    "unpruned",
    "unpunctured",
    "usual_cost",
    "walk",
    "with_received",
}
_SECTION = re.compile(r"(Args|Attributes|Returns|Raises|Registers|References):$")


def api_page() -> str:
    lines = ["# API reference", "", f"These names are supported. {NOTICE}"]
    lines.append("`help()` shows the same text. The examples follow `import qvcompile`.")
    for name in MODULES:
        module, seen = importlib.import_module(name), importlib.import_module(MODULES[0])
        lines += ["", f"## {name}"]
        for member in sorted(module.__all__, key=str.lower):
            if module is seen or member not in seen.__all__:
                lines += _entry(member, getattr(module, member))
    return "\n".join(lines) + "\n"


def _entry(name: str, value: object) -> Iterator[str]:
    yield from ("", f"### {name}", "")
    if inspect.isfunction(value) or is_built_by_users(value):
        yield from ("```text", *_signature(name, value), "```", "")
    yield from _prose(inspect.getdoc(value) or "")
    members = list(members_of(value)) if inspect.isclass(value) else []
    if properties := [(key, member) for key, member in members if not callable(member)]:
        yield from ("", "Properties:", "")
        yield from (f"- `{key}`: {' '.join(p.__doc__.split())}" for key, p in properties)
    for key, method in members:
        if callable(method):
            yield from ("", f"#### {name}.{key}", "", "```text", *_signature(key, method), "```")
            yield from ("", *_prose(inspect.getdoc(method) or ""))


def is_built_by_users(kind: type) -> bool:
    """Whether a class has arguments to explain. Results and errors come from the library."""
    return "Args:" in (kind.__doc__ or "")


def members_of(kind: type) -> Iterator[tuple[str, object]]:
    """Yields the public properties and methods, but for those of a base that is exported too."""
    exported = [base for base in kind.__mro__[1:] if base.__name__ in qvcompile.__all__]
    own = [base for base in kind.__mro__ if base.__module__.startswith("qvcompile")]
    for name in sorted({name for base in own for name in vars(base)} - INTERNAL):
        member = inspect.getattr_static(kind, name)
        if name.startswith("_") or any(hasattr(base, name) for base in exported):
            continue
        if isinstance(member, property | functools.cached_property) and member.__doc__:
            yield name, member
        elif callable(method := getattr(kind, name)) and method.__doc__:
            yield name, method


def _signature(name: str, function: object) -> list[str]:
    return textwrap.wrap(name + _arguments(function), 76, subsequent_indent="    ")


def _arguments(function: object) -> str:
    signature = inspect.signature(function)
    bare = [
        p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
    ]
    return str(inspect.Signature(bare))


def _prose(docstring: str) -> Iterator[str]:
    """Turns the sections of a Google-style docstring into lists."""
    docstring, _, example = docstring.partition("\n\nExample:\n")
    for line in docstring.splitlines():
        if _SECTION.match(line):
            yield from (line, "")
        else:
            yield re.sub(r"^ {8}", "  ", re.sub(r"^ {4}([\w*]+):", r"- `\1`:", line)).removeprefix(
                "    "
            )
    if example:
        yield from ("", "```pycon", textwrap.dedent(example), "```")


def commands_page() -> str:
    root = click.Context(main, info_name="qvcompile")
    commands = {name: main.get_command(root, name) for name in main.list_commands(root)}
    options = {name: _option_rows(command, root) for name, command in commands.items()}
    shared = [row for row in options["compile"] if sum(row in r for r in options.values()) >= 3]
    lines = [
        "# Command reference",
        "",
        "Results go to standard output, and progress and warnings to standard error. The exit code",
        "is 0 on success, 2 for input that you can mend, and 1 otherwise.",
        NOTICE,
        "",
        "## Shared options",
        "",
        *_table(shared),
    ]
    for name, command in commands.items():
        about = inspect.cleandoc(command.help).split("\b")[0].strip()
        taken = [row[0].split()[0] for row in shared if row in options[name]]
        left_out = [row[0].split()[0] for row in shared if row not in options[name]]
        if len(left_out) < len(taken):
            sharing = (
                "It takes the shared options" + (" but " if left_out else "") + _code(left_out)
            )
        else:
            sharing = f"Of the shared options it takes {_code(taken)}"
        own = [row for row in options[name] if row not in shared]
        lines += ["", f"## qvcompile {name}", "", about, "", f"{sharing}.", "", *_table(own)]
    return "\n".join(lines) + "\n"


def _option_rows(command: click.Command, context: click.Context) -> list[tuple[str, str]]:
    records = (parameter.get_help_record(context) for parameter in command.params)
    return [(flags, text.split("  [")[0]) for flags, text in filter(None, records)]


def _code(flags: list[str]) -> str:
    return ", ".join(f"`{flag}`" for flag in flags)


def _table(rows: list[tuple[str, str]]) -> list[str]:
    escaped = ([cell.replace("|", r"\|") for cell in row] for row in rows)
    return ["| Option | Meaning |", "|---|---|", *(f"| `{a}` | {b} |" for a, b in escaped)]


PAGES = {"api.md": api_page, "commands.md": commands_page}

if __name__ == "__main__":
    for page, write in PAGES.items():
        (DOCS / page).write_text(write(), encoding="utf-8")
