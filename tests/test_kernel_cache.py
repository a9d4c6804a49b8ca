"""A kernel's cache follows every file that it can call, and no other."""

import ast
import functools

from aco_ray import jit
from aco_ray.paths import PACKAGE


def test_a_change_to_a_distant_callee_gives_another_folder(tmp_path, monkeypatch):
    package = tmp_path / "aco_ray"
    (package / "b").mkdir(parents=True)
    for name, text in {
        "a.py": "from aco_ray.b import (\n    c,\n)\ndef late():\n    import aco_ray.reader\n",
        "b/__init__.py": "",
        "b/c.py": "from aco_ray.d import LIMIT\n",
        "d.py": "import aco_ray.a\nLIMIT = 1\n",
        "reader.py": "",
    }.items():
        (package / name).write_text(text)
    monkeypatch.setattr(jit, "PACKAGE", package)
    monkeypatch.setenv("ACO_RAY_CACHE", str(tmp_path / "cache"))
    folder = functools.partial(jit._kernel_folder.__wrapped__, package / "a.py")

    first = folder()
    (package / "reader.py").write_text("# changed")
    assert folder() == first
    (package / "d.py").write_text("import aco_ray.a\nLIMIT = 2\n")
    assert folder() != first


def test_no_import_is_written_in_a_way_that_the_cache_misses():
    for file in PACKAGE.rglob("*.py"):
        if "aco_ray.jit" in (text := file.read_text(encoding="utf-8")):
            imports = [n for n in ast.parse(text).body if isinstance(n, ast.ImportFrom)]
            assert not any(node.level for node in imports), f"{file} has a relative import"
            ours = {node.module for node in imports if node.module.startswith("aco_ray")}
            assert ours <= {module for module, _ in jit._IMPORT.findall(text)}
