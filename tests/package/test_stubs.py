# SPDX-License-Identifier: GPL-3.0-or-later
"""_native.pyi against the signatures that pybind11 writes into the extension."""

import ast
import re
from pathlib import Path

import pytest
from gnuradio.ddwave import _native

STUB = ast.parse(Path(_native.__file__).with_name("_native.pyi").read_text())


def declared(scope):
    nodes = (n for n in scope.body if isinstance(n, (ast.AnnAssign, ast.FunctionDef, ast.ClassDef)))
    return {n.target.id if isinstance(n, ast.AnnAssign) else n.name: n for n in nodes}


def bound(scope):
    names = {name for name in vars(scope) if not name.startswith(("__", "_pybind11"))}
    has_constructor = isinstance(scope, type) and "__init__(self" in scope.__init__.__doc__
    names |= {"__call__"} & set(vars(scope))
    return names | {"__init__"} if has_constructor else names


def stub_arguments(node):
    """Each argument's keyword, or None if it has none, and whether it has a default."""
    names = [None] * len(node.args.posonlyargs) + [a.arg for a in node.args.args]
    required = len(names) - len(node.args.defaults)
    return [(name, at >= required) for at, name in enumerate(names)]


def bound_arguments(function):
    text = re.match(r"\w+\((.*)\) -> ", function.__doc__)[1]
    parts = re.split(r"(?:^|, )(\w+): ", text)[1:]
    return [
        (None if re.fullmatch(r"arg\d+", name) else name, " = " in rest)
        for name, rest in zip(parts[::2], parts[1::2])
    ]


CLASSES = [name for name, node in declared(STUB).items() if isinstance(node, ast.ClassDef)]


@pytest.mark.parametrize("name", ["the module", *CLASSES])
def test_the_stub_agrees_with_the_extension(name):
    is_class = name in CLASSES
    scope, stub = (getattr(_native, name), declared(STUB)[name]) if is_class else (_native, STUB)
    assert set(declared(stub)) == bound(scope)
    for member, node in declared(stub).items():
        value = getattr(scope, member)
        if isinstance(node, ast.AnnAssign):
            assert type(value).__name__ == node.annotation.id, member
        elif isinstance(node, ast.ClassDef):
            assert {base.attr for base in node.bases} <= {c.__name__ for c in value.__mro__}
        elif node.decorator_list:
            assert isinstance(value, property), member
        else:
            assert stub_arguments(node)[is_class:] == bound_arguments(value)[is_class:], member
