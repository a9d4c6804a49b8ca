"""A function's code as text that changes whenever the code does."""

import ast
import linecache
import warnings
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType
from typing import Any


def code_text(code: CodeType) -> str:
    """The source, less comments and layout. Where there is none, as at a prompt, the bytecode,
    which differs between versions of Python."""
    linecache.checkcache(code.co_filename)
    definitions, codes = _definitions("".join(linecache.getlines(code.co_filename)))
    found = [text for line, text in definitions if line == code.co_firstlineno]
    # A file may have been edited since it was imported, and a line may hold two lambdas.
    return found[0] if len(found) == 1 and code in codes else repr(_bytecode(code))


def place_of(function: Any, otherwise: str = "") -> str:
    """The file and line of a function, or of the one that numba has compiled."""
    code = getattr(getattr(function, "py_func", function), "__code__", None)
    return f"{code.co_filename}, line {code.co_firstlineno}" if code else otherwise


def nested_codes(code: CodeType) -> Iterator[CodeType]:
    """This code, and that of the functions and comprehensions in it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_codes(constant)


@lru_cache(maxsize=16)
def _definitions(source: str) -> tuple[list[tuple[int, str]], list[CodeType]]:
    """The first line and the text of each function in a file, and the code that they compile to."""
    try:
        with warnings.catch_warnings(action="ignore"):  # Python has given them once already
            tree = ast.parse(source)
            codes = list(nested_codes(compile(tree, "", "exec", dont_inherit=True)))
    except (SyntaxError, ValueError):
        return [], []
    definitions = []
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            line = (node.decorator_list[0] if node.decorator_list else node).lineno
            body = node.body[1:] if ast.get_docstring(node) else node.body
            definitions.append((line, "\n".join(ast.unparse(part) for part in (node.args, *body))))
        elif isinstance(node, ast.Lambda):
            definitions.append((node.lineno, ast.unparse(node)))
    return definitions, codes


def _bytecode(value: Any) -> Any:
    if isinstance(value, frozenset):
        return sorted(map(repr, value))  # their own sequence differs between processes
    if not isinstance(value, CodeType):
        return value
    names = (value.co_names, value.co_varnames, value.co_freevars)
    return value.co_code, names, [_bytecode(constant) for constant in value.co_consts]
