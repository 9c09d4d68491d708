"""Lists what a program can rely on, and says what a later release no longer offers.

Run in a release's folder, this prints its list. It imports nothing of the project's by name, so
that today's copy can be run on an old release.
"""

import argparse
import dataclasses
import dis
import inspect
import json
import pkgutil
import re
import sys
from pathlib import Path

import django
from celery import current_app
from django.core.management import get_commands, load_command_class
from django.db.models import Model
from django.urls import get_resolver

PACKAGES = [
    "gaitmonitor",
    "web",
    "reports",
    "alerts",
    "analytics",
    "recordings",
    "patients",
    "common",
]
_DOTTED_NAME = re.compile(rf"`((?:{'|'.join(PACKAGES)})(?:\.\w+)+)[`(]")
_FILE_NAME = re.compile(r"\.(csv|md|conf|log|service)$")


def interface(root, names=None):
    """Each section maps a name to its parameters, or to None where it has none."""
    return {
        "routes": dict.fromkeys(_routes(get_resolver().url_patterns)),
        "api": dict.fromkeys(_api_fields()),
        "commands": dict(_commands()),
        "tasks": _tasks(),
        "settings": dict.fromkeys(_settings(root)),
        "python": dict(_python(names or _public_names(root))),
    }


def breaks(old, new):
    """A sentence for each thing in `old` that a program could no longer do with `new`."""
    for section, entries in old.items():
        for name, parameters in entries.items():
            if name not in new[section]:
                yield f"{section}: {name} is gone"
            elif parameters is not None:
                check = _flag_breaks if section == "commands" else _call_breaks
                for fault in check(parameters, new[section][name]):
                    yield f"{section}: {name} {fault}"


def _call_breaks(old, new):
    """Parameters are written as in a signature, with `=` after those that have a default."""
    if new is None:
        yield "can no longer be called"
        return
    old, new = old.split(), new.split()
    if _positional(new)[: len(_positional(old))] != _positional(old):
        yield f"takes ({' '.join(new)}) by position, and took ({' '.join(old)})"
    for parameter in old:
        if parameter != "*" and parameter not in new and f"{parameter}=" not in new:
            yield f"has lost or now requires {parameter}"
    for parameter in new:
        if parameter.isidentifier() and parameter not in old and f"{parameter}=" not in old:
            yield f"has a new required {parameter}"


def _positional(parameters):
    end = next((n for n, each in enumerate(parameters) if each.startswith("*")), None)
    return [each.removesuffix("=") for each in parameters[:end]]


def _flag_breaks(old, new):
    old, new = set(old.split()), set(new.split())
    yield from (f"has lost {word}" for word in sorted(old - new) if not word.endswith("!"))
    yield from (f"now requires {word}" for word in sorted(new - old) if word.endswith("!"))


def _routes(patterns, prefix=""):
    for each in patterns:
        route = prefix + str(each.pattern)
        if hasattr(each, "url_patterns"):
            yield from _routes(each.url_patterns, route)
        else:
            yield f"/{route} {each.name or ''}".strip()


def _api_fields():
    from drf_spectacular.generators import SchemaGenerator

    schema = SchemaGenerator().get_schema(public=True)
    for path, methods in schema["paths"].items():
        for method, operation in methods.items():
            yield f"{method} {path}"
            yield from (f"{method} {path} {p['name']}" for p in operation.get("parameters", []))
    for name, component in schema["components"]["schemas"].items():
        yield from (f"{name}.{field}" for field in component.get("properties", []))


def _commands():
    for name, app in sorted(get_commands().items()):
        if app in PACKAGES:
            parser = load_command_class(app, name).create_parser("gaitmonitor", name)
            yield name, " ".join(_flags(parser))


def _flags(parser):
    """Every flag and choice. A required one is repeated with `!`; #0 is the first argument."""
    positional = [action for action in parser._actions if not action.option_strings]
    for action in parser._actions:
        if action.help == argparse.SUPPRESS:  # Django's own
            continue
        names = action.option_strings or [f"#{positional.index(action)}"]
        yield from names
        if action.required:
            yield f"{names[-1]}!"
        yield from (f"{names[-1]}={choice}" for choice in action.choices or ())


def _tasks():
    current_app.loader.import_default_modules()
    tasks = sorted(current_app.tasks.items())
    return {name: _parameters(task.run) for name, task in tasks if not name.startswith("celery.")}


def _settings(root):
    """Django's settings by their module, and the documented variables that the source reads."""
    module = pkgutil.resolve_name("gaitmonitor.settings")
    yield from (f"settings.{name}" for name in dir(module) if re.fullmatch(r"[A-Z][A-Z_]+", name))
    source = "".join(path.read_text() for path in _modules(root))
    manual = (root / "docs" / "configuring.md").read_text()
    documented = re.findall(r"^\| `([A-Z_]+)`", manual, re.MULTILINE)
    yield from (name for name in documented if f'"{name}"' in source)


def _modules(root):
    return sorted(path for package in PACKAGES for path in (root / package).rglob("*.py"))


def _public_names(root):
    """Those in a module's `__all__`, and those that the manual gives."""
    names = set()
    for path in _modules(root):
        if re.search(r"^__all__", path.read_text(), re.MULTILINE):
            module = ".".join(path.relative_to(root).with_suffix("").parts)
            module = module.removesuffix(".__init__")
            names |= {f"{module}.{name}" for name in pkgutil.resolve_name(module).__all__}
    for page in [root / "README.md", *root.glob("docs/*.md")]:
        text = page.read_text()
        names |= {name for name in _DOTTED_NAME.findall(text) if not _FILE_NAME.search(name)}
        for module, imported in re.findall(r"^from ([\w.]+) import (.+)", text, re.MULTILINE):
            names |= {f"{module}.{name}" for name in imported.split(", ")}
    return sorted(names)


def _python(names):
    for name in names:
        try:
            value = pkgutil.resolve_name(name)
        except (ImportError, AttributeError):
            continue
        yield name, _parameters(value)
        if inspect.isclass(value):
            for member in _members(value):
                yield f"{name}#{member}", _parameters(inspect.getattr_static(value, member, None))


def _members(cls):
    ours = [base for base in cls.__mro__ if base.__module__.partition(".")[0] in PACKAGES]
    names = {name for base in ours for name in vars(base)}
    for base in ours:
        if inspect.isfunction(constructor := vars(base).get("__init__")):
            steps = dis.get_instructions(constructor)
            names |= {step.argval for step in steps if step.opname == "STORE_ATTR"}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    if issubclass(cls, Model):  # less what Django adds for each field
        names = {name for name in names if not name.startswith(("get_", "Does", "Multiple"))}
    return sorted(name for name in names if not name.startswith("_"))


def _parameters(value):
    value = getattr(value, "__func__", value)  # a class method's or a static method's
    is_ours = getattr(value, "__module__", "").partition(".")[0] in PACKAGES
    if not (is_ours and callable(value)):
        return None
    try:
        parameters = inspect.signature(value).parameters.values()
    except ValueError:  # an exception, which takes anything
        return None
    words = []
    for each in parameters:
        if each.kind == each.KEYWORD_ONLY and "*" not in words and "*args" not in words:
            words.append("*")
        starred = {each.VAR_POSITIONAL: "*args", each.VAR_KEYWORD: "**kwargs"}.get(each.kind)
        words.append(starred or each.name + "=" * (each.default is not each.empty))
    return " ".join(words)


def main():
    print(json.dumps(interface(Path.cwd()), indent=0))


if __name__ == "__main__":
    sys.path[0] = str(Path.cwd())
    django.setup()
    main()
