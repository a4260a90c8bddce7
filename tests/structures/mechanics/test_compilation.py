"""The cache of compiled code: when it is used, when it is not, and when there is none."""

import importlib
import re
import sys
from pathlib import Path

import pytest
from numba.core import caching

import structures
from structures.mechanics.compilation import source_digest

HEAD = "from structures.mechanics.compilation import cached_jit\n"
FILES = {
    "constants": "SHIFT = 1\n",
    "inner": HEAD + "@cached_jit()\ndef twice(x):\n    return 2 * x\n",
    "outer": HEAD
    + "from kernels.constants import SHIFT\nfrom kernels.inner import twice\n"
    + "@cached_jit()\ndef solve(x):\n    return twice(x) + SHIFT\n",
    "unrelated": "",
}


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Writes a small package over the last one, and imports its kernel as a new process would."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(caching.config, "CACHE_DIR", "")
    (tmp_path / "kernels").mkdir()

    def install(**files):
        for name, text in files.items():
            (tmp_path / "kernels" / f"{name}.py").write_text(text)
        for name in [name for name in sys.modules if name.partition(".")[0] == "kernels"]:
            del sys.modules[name]
        source_digest.cache_clear()
        importlib.invalidate_caches()
        return importlib.import_module("kernels.outer").solve

    return install


def test_a_change_in_another_file_is_compiled_and_an_unrelated_one_is_not(install):
    assert install(**FILES)(10) == 21
    solve = install(unrelated="CHANGED = 1\n")
    assert solve(10) == 21
    assert solve.stats.cache_hits
    assert install(inner=FILES["inner"].replace("2 *", "3 *"))(10) == 31
    assert install(constants="SHIFT = 2\n")(10) == 32


def test_a_damaged_cache_is_replaced(install, tmp_path):
    install(**FILES)(10)
    for path in tmp_path.rglob("*.nb[ci]"):
        path.write_bytes(path.read_bytes()[:40])
    assert install()(10) == 21
    solve = install()
    assert solve(10) == 21
    assert solve.stats.cache_hits


@pytest.mark.parametrize(
    ("owner", "step"), [("_CacheLocator", "ensure_cache_path"), ("IndexDataCacheFile", "save")]
)
def test_with_nowhere_to_write_it_compiles_anyway(install, tmp_path, monkeypatch, owner, step):
    def refuse(*_):
        raise OSError("no space left on device")

    monkeypatch.setattr(getattr(caching, owner), step, refuse)
    assert install(**FILES)(10) == 21
    assert not list(tmp_path.rglob("*.nb[ci]"))


def test_no_kernel_uses_numbas_own_cache():
    sources = Path(structures.__file__).parent.rglob("*.py")
    users = [path.name for path in sources if re.search(r"cache=True", path.read_text("utf-8"))]
    assert users == ["compilation.py"]
