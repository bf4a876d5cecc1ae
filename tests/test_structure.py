import ast
import pathlib

ROOT = pathlib.Path(__file__).resolve().parents[1]
LAYERS = [
    {"errors", "limits"},
    {"trellis"},
    {"files", "ir", "targets"},
    {"passes", "plans"},
    {"compiler"},
    {"simulation", "exports", "estimates"},
    {"decoding", "verification"},
    {"sweeps"},
    {"cli", "__init__", "__main__"},
]
LAYER = {name: index for index, names in enumerate(LAYERS) for name in names}


def test_imports_point_one_way():
    backwards = []
    for folder in ("qvcompile", "passes", "estimates"):
        for path in (ROOT / folder).rglob("*.py"):
            parts = path.relative_to(ROOT).with_suffix("").parts
            own = parts[1] if folder == "qvcompile" else folder
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.ImportFrom) and node.module.startswith("qvcompile"):
                    names = node.module.split(".")[1:2] or [alias.name for alias in node.names]
                    backwards += [(parts, n) for n in names if LAYER.get(n, 99) > LAYER[own]]
    assert backwards == []
