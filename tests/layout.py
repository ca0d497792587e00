"""A contract for `lint-imports`: each folder is used through its face, and libraries' internals in one place."""

import ast
from pathlib import Path

from importlinter import Contract, ContractCheck, fields, output

ROOT = Path(__file__).parents[1]
_NAMED_TUPLE = {"_replace", "_asdict", "_fields"}


def _within(module, package):
    return f"{module}.".startswith(f"{package}.")


class Source:
    def __init__(self, path, root):
        parts = path.relative_to(root).with_suffix("").parts
        self.folder = ".".join(parts[:-1])
        self.name = self.folder if parts[-1] == "__init__" else ".".join(parts)
        self.nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))

    def imports(self):
        """(line, module, name taken from it or None)"""
        for node in self.nodes:
            if isinstance(node, ast.Import):
                yield from ((node.lineno, x.name, None) for x in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((node.lineno, "." * node.level + (node.module or ""), x.name) for x in node.names)

    def face(self):
        lists = (x.value for x in self.nodes if isinstance(x, ast.Assign) and ast.unparse(x.targets[0]) == "__all__")
        return next(map(ast.literal_eval, lists), ())

    def defined(self):
        stores = (x for x in self.nodes if isinstance(getattr(x, "ctx", None), ast.Store))
        return {getattr(x, "attr", None) or getattr(x, "id", None) for x in stores} | {
            x.name for x in self.nodes if isinstance(x, ast.FunctionDef)
        }

    def private_attributes(self):
        for x in self.nodes:
            private = isinstance(x, ast.Attribute) and x.attr.startswith("_") and not x.attr.endswith("__")
            if private and x.attr not in _NAMED_TUPLE and ast.unparse(x.value) not in ("self", "cls", "super()"):
                yield x.lineno, x.attr


def faults(root, packages, homes, public):
    """`homes` maps a library to the one place that may use it beyond its `public` modules."""
    sources = [Source(path, root) for package in packages for path in sorted((root / package).rglob("*.py"))]
    faces = {x.name: x.face() for x in sources if x.name == x.folder}
    faces |= {x: Source(stub, root).face() for x in packages if (stub := root / x / "__init__.pyi").exists()}
    modules = {x.name for x in sources}
    for source in sources:
        for line, module, name in source.imports():
            library, place = module.partition(".")[0], f"{source.name}, line {line}"
            if library in homes and module not in public and not _within(source.name, homes[library]):
                yield f"{place}: {module} is internal to {library}. Use it in {homes[library]}."
            elif library in packages or not library:
                sibling = module == source.folder and f"{module}.{name}" in modules
                inside = sibling or (module not in faces and _within(source.folder, module.rpartition(".")[0]))
                if not (inside or (module in faces and name in (None, *faces[module]))):
                    yield f"{place}: take {name or module} from the `__all__` of its folder."
        own = set().union(*(x.defined() for x in sources if x.folder == source.folder))
        for line, name in source.private_attributes():
            if name not in own:
                yield f"{source.name}, line {line}: {name} is private to another folder."


class Faces(Contract):
    homes = fields.ListField(subfield=fields.StringField())
    public = fields.ListField(subfield=fields.StringField())

    def check(self, graph, verbose, **_):
        homes = dict(line.split(" in ") for line in self.homes)
        found = list(faults(ROOT, self.session_options["root_packages"], homes, self.public))
        return ContractCheck(kept=not found, metadata={"faults": found})

    def render_broken_contract(self, check):
        for fault in check.metadata["faults"]:
            output.print_error(fault)
