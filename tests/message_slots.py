"""Where the values in the package's messages come from. Run it to record a review.

A slot of a sentence is followed back through assignments, loops and the arguments of every call.
It is safe if it ends only in constants, sizes, settings, a column's name or `private`. A sentence
with any other slot needs a review, which is recorded by its first words and a digest of how those
slots are computed. The digest holds no name of a variable, a declared field, a function or a file.
"""

import ast
import zlib
from collections import defaultdict
from functools import cache
from pathlib import Path
from typing import NamedTuple

PACKAGE = Path(__file__).parents[1] / "src/mcsurv"
REVIEWED = Path(__file__).parent / "unit/reviewed_messages.txt"
SEE_THE_DATA = ("data", "survival", "learners", "diagnostics", "methods", "study", "stages", "cli")

# Classes defined here hold what the user asked for, and nothing of a file.
_SETTINGS = ("settings.", "survival.estimands", "data.readers.options")
_GUARDS = {"private", "rounded"}
_DESCRIBE = {"len", "type", "shape", "size", "ndim", "nunique", "__name__"}
# These give away no more than their arguments do.
_PASS_ON = {"str", "repr", "format", "int", "float", "list", "tuple", "set", "sorted", "min", "max"}
_PASS_ON |= {"map", "zip", "enumerate", "range", "Path", "suggestion", "remedy"}
_FILLS = {"append", "extend", "insert", "add", "update", "setdefault"}
_FUNCTIONS = (ast.FunctionDef, ast.Lambda)
_COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.GeneratorExp, ast.DictComp)
# A review covers this many assignments back from the slot.
_DEPTH = 3


class Message(NamedTuple):
    key: str
    place: str
    slots: list[str]


def _slots(node):
    """The words and the values of a sentence, however it is put together."""
    match node:
        case ast.JoinedStr(parts):
            words = "".join(p.value if _is_text(p) else "{}" for p in parts)
            return words, [part.value for part in parts if not _is_text(part)]
        case ast.Call(ast.Attribute(text, "format" | "format_map"), args, named) if _is_text(text):
            return text.value, [*args, *(each.value for each in named)]
        case ast.BinOp(text, ast.Add() | ast.Mod(), value) if _is_text(text):
            return text.value + "{}", [value]
        case ast.BinOp(value, ast.Add(), text) if _is_text(text):
            return "{}" + text.value, [value]
    return "", []


def _is_text(node):
    return isinstance(node, ast.Constant) and isinstance(node.value, str)


def _ancestors(node):
    while node := getattr(node, "parent", None):
        yield node


def _enclosing(node, kinds):
    return next((each for each in _ancestors(node) if isinstance(each, kinds)), None)


class Sources:
    """The modules of a package, as `{"data.table": source}`."""

    def __init__(self, sources):
        self.trees = {module: ast.parse(source) for module, source in sources.items()}
        self.bindings, self.uses = defaultdict(list), defaultdict(list)
        for module, tree in self.trees.items():
            for node in ast.walk(tree):
                node.home = module
                for child in ast.iter_child_nodes(node):
                    child.parent = node
            for node in ast.walk(tree):
                self._bind(node)
        for tree in self.trees.values():
            for node in ast.walk(tree):
                if isinstance(node, ast.Name):
                    self._note_use(node)

    def _bind(self, node):
        scope = _enclosing(node, (*_FUNCTIONS, *_COMPREHENSIONS, ast.ClassDef, ast.Module))
        match node:
            case ast.Name(name, ast.Store()) if isinstance(node.parent, ast.NamedExpr):
                self.bindings[_enclosing(node, (*_FUNCTIONS, ast.Module)), name].append(node)
            case (
                ast.Name(name, ast.Store())
                | ast.arg(name)
                | ast.FunctionDef(name)
                | ast.ClassDef(name)
                | ast.ExceptHandler(name=name)
                | ast.MatchAs(name=name)
            ):
                self.bindings[scope, name].append(node)
            case ast.alias(name, other):
                self.bindings[scope, other or name].append(node)

    def _note_use(self, name):
        """A function is called here, or a container filled."""
        if isinstance(name.ctx, ast.Load):
            self.uses[self._definition(name)].append(name)
        match name.parent:
            case ast.Attribute(attr=method) if method in _FILLS:
                self._bound(name).append(name.parent)
            case ast.Subscript(container, _, ast.Store()) if container is name:
                self._bound(name).append(name.parent)

    def _bound(self, name):
        scopes = (each for each in _ancestors(name) if not isinstance(each, ast.ClassDef))
        return next((found for s in scopes if (found := self.bindings.get((s, name.id)))), [])

    def _definition(self, name):
        """The package's own function or class of this name, if it is one."""
        found = self._bound(name)[:1]
        while found and isinstance(found[0], ast.alias):
            found = self._imported(found[0])[:1]
        return found[0] if found and isinstance(found[0], ast.FunctionDef | ast.ClassDef) else None

    def _imported(self, alias):
        module = getattr(alias.parent, "module", "").removeprefix("mcsurv.")
        return self.bindings.get((self.trees.get(module), alias.name), [])

    def _values(self, target):
        """The expressions that a binding takes its value from; none if they are unknown."""
        match parent := target.parent:
            case ast.Call(args=args, keywords=named):
                return [*args, *(each.value for each in named)]
            case ast.Assign(value=value) | ast.AugAssign(value=value) | ast.AnnAssign(value=value):
                keys = [target.slice] if isinstance(target, ast.Subscript) else []
                return [value, *keys] if value else [ast.Constant(None)]
            case ast.NamedExpr(value=value) | ast.For(iter=value) | ast.comprehension(iter=value):
                return [value] if isinstance(target, ast.Name | ast.Tuple | ast.List) else []
            case ast.Tuple(parts) | ast.List(parts):
                whole = self._values(parent)
                paired = isinstance(parent.parent, ast.Assign) and isinstance(whole[0], ast.Tuple)
                if paired and len(whole[0].elts) == len(parts):
                    return [whole[0].elts[parts.index(target)]]
                return whole
        return []

    def _arguments(self, parameter):
        """What every call passes for it; nothing if some calls cannot be seen."""
        function, given = parameter.parent.parent, []
        if parameter not in function.args.args:
            return []
        position = function.args.args.index(parameter)
        default = function.args.defaults[::-1][len(function.args.args) - 1 - position :][:1]
        for name in self.uses[function]:
            if getattr(call := name.parent, "func", None) is not name:
                return []
            if any(isinstance(each, ast.Starred) for each in call.args):
                return []
            named = [each.value for each in call.keywords if each.arg in (parameter.arg, None)]
            given += call.args[position : position + 1] or named or default
        return given

    @cache  # noqa: B019
    def _members(self, owner):
        """A class's fields and methods, with their declared types; its ancestors' too."""
        members = {}
        for base in filter(None, map(self._named_class, owner.bases)):
            members |= self._members(base)
        for node in owner.body:
            if isinstance(node, ast.AnnAssign):
                members[node.target.id] = node.annotation
            elif isinstance(node, ast.FunctionDef):
                members[node.name] = node.returns
        for node in ast.walk(owner):
            match node:
                case ast.Attribute(ast.Name("self"), name, ast.Store()):
                    members.setdefault(name)
        return members

    def _named_class(self, annotation):
        names = [n for n in ast.walk(annotation or ast.Pass()) if isinstance(n, ast.Name)]
        return next((c for c in map(self._definition, names) if isinstance(c, ast.ClassDef)), None)

    def _class_of(self, node, depth=2 * _DEPTH):
        """The package's class that it is, or is a collection of, as far as annotations tell."""
        match node if depth else None:
            case ast.Name("self" | "cls"):
                return _enclosing(node, ast.ClassDef)
            case ast.Name() if own := self._definition(node):
                return own if isinstance(own, ast.ClassDef) else self._named_class(own.returns)
            case ast.Name() if bound := self._bound(node):
                if isinstance(bound[0], ast.arg):
                    return self._named_class(bound[0].annotation)
                return next((self._class_of(v, depth - 1) for v in self._values(bound[0])), None)
            case ast.Attribute(value, name) if owner := self._class_of(value, depth - 1):
                return self._named_class(self._members(owner).get(name))
            case ast.Subscript(value) | ast.Call(value):
                return self._class_of(value, depth - 1)
        return None

    def _is_setting(self, node):
        return (owner := self._class_of(node)) and owner.home.startswith(_SETTINGS)

    def is_safe(self, node, followed=frozenset()):
        def safe(*nodes):
            return all(self.is_safe(each, followed | {node}) for each in nodes)

        match node:
            case _ if node in followed:
                return True
            case ast.Constant() | ast.Compare() | ast.UnaryOp(ast.Not()):
                return True
            case ast.Attribute(value, name):
                of_a_column = name == "name" and not self._class_of(value)
                return name in _DESCRIBE or of_a_column or self._is_setting(value) or safe(value)
            case ast.Call(ast.Name(name)) if name in _DESCRIBE:
                return True
            case ast.Call(ast.Name(name), args, named) if name in _GUARDS:
                return safe(*args[1:], *(each.value for each in named))
            case ast.Call(function, args, named):
                passes_on = getattr(function, "id", None) in _PASS_ON
                is_method = isinstance(function, ast.Attribute) and safe(function)
                return (passes_on or is_method) and safe(*args, *(each.value for each in named))
            case ast.Name(name):
                origins = [self._origins(each) for each in self._bound(node)]
                if name in _PASS_ON and not origins:
                    return True
                return self._is_setting(node) or (origins and all(o and safe(*o) for o in origins))
            case ast.IfExp(_, first, second) | ast.BinOp(first, _, second):
                return safe(first, second)
            case ast.Subscript(value) | ast.Starred(value) | ast.NamedExpr(_, value):
                return safe(value)
            case ast.FormattedValue(value) | ast.ListComp(value) | ast.GeneratorExp(value):
                return safe(value)
            case ast.JoinedStr(parts) | ast.Tuple(parts) | ast.List(parts) | ast.BoolOp(_, parts):
                # A sentence is reviewed where it is written.
                return " " in _slots(node)[0] or safe(*parts)
            case ast.Dict(keys, values):
                return safe(*filter(None, keys), *values)
        return False

    def _origins(self, binding):
        if isinstance(binding, ast.arg):
            return self._arguments(binding)
        if isinstance(binding, ast.alias):
            return [value for each in self._imported(binding) for value in self._origins(each)]
        return self._values(binding)

    def _declared(self, name, types):
        """Its type, and how many of that type are declared before it."""
        texts = {
            key: "record" if self._named_class(each) else each and ast.unparse(each)
            for key, each in types.items()
        }
        return texts[name], [key for key in texts if texts[key] == texts[name]].index(name)

    def shape(self, node, depth=_DEPTH):
        """How it is computed, with types in place of the package's own names."""
        match node:
            case list():
                return [self.shape(each, depth) for each in node]
            case ast.Name() if own := self._definition(node):
                return self._declared(own.name, {own.name: getattr(own, "returns", None)})
            case ast.Name(name):
                return [self._shape_of_binding(each, depth) for each in self._bound(node)] or name
            case ast.Attribute(value, name) if owner := self._class_of(value):
                known = name in (members := self._members(owner))
                return [self.shape(value, depth), self._declared(name, members) if known else name]
            case ast.arg():
                return "parameter"
            case ast.keyword(value=value):
                return self.shape(value, depth)
            case ast.AST():
                fields = (value for _, value in ast.iter_fields(node) if value not in (None, []))
                return [type(node).__name__, *(self.shape(each, depth) for each in fields)]
        return node

    def _shape_of_binding(self, binding, depth):
        if isinstance(binding, ast.arg):
            declared = (each for each in ast.walk(binding.parent) if isinstance(each, ast.arg))
            return self._declared(binding.arg, {each.arg: each.annotation for each in declared})
        position = getattr(binding.parent, "elts", [binding]).index(binding)
        return [position, self.shape(self._origins(binding), depth - 1)] if depth else "..."

    def to_review(self, only=SEE_THE_DATA):
        """The sentences that have a slot which cannot be shown to be safe."""
        for module, tree in self.trees.items():
            for node in ast.walk(tree) if module.startswith(only) else ():
                words, slots = _slots(node)
                if " " not in words or self._is_hidden(node):
                    continue
                if unproven := [each for each in slots if not self.is_safe(each)]:
                    shapes = [(slots.index(each), self.shape(each)) for each in unproven]
                    start = " ".join(words.split()[:8])
                    yield Message(
                        f"{start}  #{zlib.crc32(ascii(shapes).encode()):08x}",
                        f"src/mcsurv/{module.replace('.', '/')}.py:{node.lineno}",
                        [ast.unparse(each) for each in unproven],
                    )

    def _is_hidden(self, node):
        """Whether it is a guard's first argument, or is kept in a variable that only is."""
        match _enclosing(node, ast.stmt):
            case ast.Assign([ast.Name(name)]) if function := _enclosing(node, ast.FunctionDef):
                reads = [n for n in ast.walk(function) if getattr(n, "id", None) == name]
                reads = [each for each in reads if isinstance(each.ctx, ast.Load)]
                if reads and all(map(_is_guarded, reads)):
                    return True
        return _is_guarded(node)


def _is_guarded(node):
    return any(
        isinstance(call := getattr(each, "parent", None), ast.Call)
        and getattr(call.func, "id", None) in _GUARDS
        and call.args[:1] == [each]
        for each in (node, *_ancestors(node))
    )


def package_sources():
    return {
        ".".join(file.relative_to(PACKAGE).with_suffix("").parts): file.read_text()
        for file in sorted(PACKAGE.rglob("*.py"))
    }


def unreviewed(messages):
    reviewed = set(REVIEWED.read_text().splitlines())
    return [f"{m.place}: {', '.join(m.slots)}" for m in messages if m.key not in reviewed]


if __name__ == "__main__":
    found = list(Sources(package_sources()).to_review())
    for line in unreviewed(found):
        print("Recorded as safe:", line)
    header = [line for line in REVIEWED.read_text().splitlines() if line.startswith("# ")]
    REVIEWED.write_text("\n".join([*header, *sorted({each.key for each in found})]) + "\n")
