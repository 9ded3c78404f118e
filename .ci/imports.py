"""Fails if the modules of a crate import each other in a circle.

Usage: imports.py CRATE_DIRECTORY...

A name that a parent module only re-exports counts as imported from the module that defines it.
"""

import graphlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path

Module = tuple[str, ...]

USE = re.compile(r"^(pub(?:\([^)]*\))? )?use ([^;]+);", re.MULTILINE)


def paths(tree: str) -> Iterator[Module]:
    """The paths in the text of a `use`, with its braces multiplied out."""
    prefixes: list[Module] = []
    path: Module = ()
    for token in re.findall(r"\w+|[{},]", re.sub(r" as \w+", "", tree)) + [","]:
        if token == "{":
            prefixes.append(path)
        elif token in ",}":
            if path != (prefixes[-1] if prefixes else ()):
                yield path
            if token == "}":
                prefixes.pop()
            path = prefixes[-1] if prefixes else ()
        else:
            path += (token,)


def absolute(path: Module, module: Module) -> Module:
    match path[0]:
        case "crate":
            return path[1:]
        case "self":
            return module + path[1:]
        case "super":
            return module[:-1] + path[1:]
    return module + path


def imports(crate: Path) -> dict[Module, set[Module]]:
    texts: dict[Module, str] = {}
    for file in (crate / "src").rglob("*.rs"):
        parts = file.relative_to(crate / "src").with_suffix("").parts
        texts[parts[:-1] if parts[-1] in ("lib", "main", "mod") else parts] = file.read_text()
    exported: dict[Module, Module] = {}
    used: dict[Module, list[Module]] = {module: [] for module in texts}
    for module, text in texts.items():
        for visibility, tree in USE.findall(text):
            for path in paths(tree):
                if visibility:
                    exported[(*module, path[-1])] = absolute(path, module)
                else:
                    used[module].append(absolute(path, module))

    def home(path: Module) -> Module:
        while path in exported:
            path = exported[path]
        while path not in texts:
            path = path[:-1]
        return path

    return {module: set(map(home, used[module])) - {module} for module in texts}


def main() -> int:
    status = 0
    for crate in sys.argv[1:]:
        try:
            graphlib.TopologicalSorter(imports(Path(crate))).prepare()
        except graphlib.CycleError as error:
            circle = " <- ".join("::".join(module) or "crate" for module in error.args[1])
            print(f"{crate}: modules import each other in a circle: {circle}")
            status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
