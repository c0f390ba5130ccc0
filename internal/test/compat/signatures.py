"""signatures.py RELEASED TODAY: fails if today's Python package has lost a name or an
argument of the released one. Each is the folder that holds the package."""

from __future__ import annotations

import importlib
import inspect
import sys
from collections.abc import Iterator
from inspect import Parameter


def public(folder: str) -> dict[str, object]:
    """Returns what the package exports, and the members of its classes."""
    for name in [name for name in sys.modules if name.startswith("sparselqr")]:
        del sys.modules[name]
    sys.path.insert(0, folder)
    package = importlib.import_module("sparselqr")
    found = {name: getattr(package, name) for name in package.__all__}
    for name, value in list(found.items()):
        if inspect.isclass(value):
            found.update({f"{name}({base.__name__})": None for base in value.__mro__})
            for key, member in inspect.getmembers(value, inspect.isfunction):
                if key.startswith("__") or not key.startswith("_"):
                    found[f"{name}.{key}"] = member
    return found


def parameters(value: object) -> list[Parameter]:
    if not inspect.isfunction(value):
        return []
    return list(inspect.signature(value).parameters.values())


def breaks(old: list[Parameter], new: list[Parameter]) -> Iterator[str]:
    def calling(p: Parameter, among: list[Parameter]) -> tuple[object, ...]:
        place = among.index(p) if p.kind <= p.POSITIONAL_OR_KEYWORD else None
        return p.name, p.kind, p.default, place

    kept = [calling(p, new) for p in new]
    yield from (f"has lost or changed {p}" for p in old if calling(p, old) not in kept)
    for p in new:
        is_needed = p.default is p.empty and "VAR" not in p.kind.name
        if is_needed and p.name not in [each.name for each in old]:
            yield f"now needs {p}"


def main() -> None:
    released, today = public(sys.argv[1]), public(sys.argv[2])
    faults = [f"{name} is gone" for name in released if name not in today]
    for name in sorted(released.keys() & today.keys()):
        changes = breaks(parameters(released[name]), parameters(today[name]))
        faults += [f"{name} {change}" for change in changes]
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
