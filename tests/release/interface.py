"""Lists the public interface of the installed release: all that its manual offers.

    python tests/release/interface.py CHECKOUT > tests/release/interface_COMMIT.json

Run it with the Python of that release's checkout, which needs the extra `rl`.
"""

import ast
import inspect
import json
import pkgutil
import re
import sys
from importlib.metadata import distribution
from pathlib import Path

PACKAGE = r"tcas_(?:env|agents)"


def members_of(kind):
    """A class's attributes, with the fields that only its instances have."""
    fields = (name for base in kind.__mro__ for name in inspect.get_annotations(base))
    return {*dir(kind), *fields}


def help_of(command):
    from command_line import tcas

    ran = tcas(*command.split()[1:], "--help")
    assert ran.status == 0, ran.err
    return re.sub(r"\x1b\[[\d;]*m", "", ran.out)


def flags_of(command):
    # A flag's own row starts with it. One that a description merely mentions is further right.
    rows = re.findall(r"^\W{0,6}?((?:--[a-z][\w-]* +)+)", help_of(command), re.MULTILINE)
    return " ".join(rows).split()


def as_path(dotted):
    """`module:name` for a dotted name, or None if it names a module or nothing."""
    module, _, name = dotted.rpartition(".")
    try:
        found = pkgutil.resolve_name(dotted)
    except (ImportError, AttributeError):
        return None
    if inspect.ismodule(found):
        return None
    if not inspect.ismodule(pkgutil.resolve_name(module)):
        return f"{as_path(module)}.{name}"
    return f"{module}:{name}"


def offered(manual):
    """The paths that the manual spells out or imports, and all that their modules export."""
    dotted = set(re.findall(rf"\b{PACKAGE}(?:\.\w+)+", manual))
    for module, names in re.findall(rf"from ({PACKAGE}[\w.]*) import ([\w, ]+)", manual):
        dotted |= {f"{module}.{name.split()[0]}" for name in names.split(",")}
    for module in {path.partition(":")[0] for path in map(as_path, dotted) if path}:
        names = getattr(pkgutil.resolve_name(module), "__all__", ())
        dotted |= {f"{module}.{name}" for name in names}
    return {path for path in map(as_path, dotted) if path}


def offered_members(kind, manual, hidden):
    """Our own members of a class that have a docstring, or that the manual mentions."""
    ours = [base for base in kind.__mro__ if re.match(PACKAGE, base.__module__)]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    source = "".join(map(inspect.getsource, ours))
    for name in names:
        member = inspect.getattr_static(kind, name, None)
        is_described = hasattr(member, "__get__") and member.__doc__
        is_described = is_described or re.search(rf'^    {name}\b.*\n    """', source, re.MULTILINE)
        # In the manual, "run" is the command and never a method.
        is_mentioned = name != "run" and re.search(rf"[`.]{name}[`(\[]", manual)
        if (is_described or is_mentioned) and not re.search(hidden, name):
            yield name


def parameters_of(function):
    """The signature as text, without annotations."""

    class Default(str):
        __repr__ = str.__str__

    def plain(parameter):
        default = parameter.default
        if default is not parameter.empty:
            try:
                ast.literal_eval(text := repr(default))
            except (SyntaxError, ValueError):
                text = "nan" if text == "nan" else "..."
            default = Default(text)
        return parameter.replace(annotation=parameter.empty, default=default)

    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([plain(each) for each in parameters]))[1:-1]


def has_our_signature(found):
    if inspect.isclass(found):
        return not (issubclass(found, BaseException) or getattr(found, "_is_protocol", False))
    return callable(found) and inspect.isroutine(found)


def interface_of(checkout):
    pages = [checkout / "README.md", *(checkout / "docs").rglob("*.md")]
    pages = [page for page in pages if page.stem not in ("architecture", "contributing")]
    manual = "\n".join(page.read_text(encoding="utf-8") for page in pages)
    hidden = "|".join(re.findall(r'- "!(.*)"', (checkout / "mkdocs.yml").read_text("utf-8")))
    names = offered(manual)
    for path in list(names):
        if inspect.isclass(kind := pkgutil.resolve_name(path)):
            names |= {f"{path}.{name}" for name in offered_members(kind, manual, hidden)}
    parameters = {}
    for path in sorted(names):
        owner, _, member = path.rpartition(".") if "." in path.split(":")[1] else (path, "", "")
        found = pkgutil.resolve_name(owner)
        if has_our_signature(found := getattr(found, member, None) if member else found):
            parameters[path] = parameters_of(found)
    groups = {}
    for entry in distribution("tcas-env").entry_points:
        groups.setdefault(entry.group, []).append(entry.name)
    commands = re.findall(r"^\W{1,2}([a-z]+)  ", help_of("tcas"), re.MULTILINE)
    commands = ["tcas", *(f"tcas {name}" for name in commands)]
    return {
        "names": sorted(names),
        "parameters": parameters,
        "entry_points": {group: " ".join(sorted(each)) for group, each in groups.items()},
        "flags": {command: " ".join(flags_of(command)) for command in commands},
    }


if __name__ == "__main__":
    sys.path.append(str(Path(__file__).parents[1] / "support"))
    print(json.dumps(interface_of(Path(sys.argv[1])), indent=1))
