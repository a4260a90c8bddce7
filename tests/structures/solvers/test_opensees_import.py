import subprocess
import sys

import pytest

from femrel.errors import InputError
from structures import Frame
from tests.structures.frames import panel


def test_a_users_own_import_works_after_the_preload():
    script = (
        "from structures.mechanics.opensees_import import preload; preload(); preload();"
        "import openseespy.opensees as ops; ops.wipe(); print('imported')"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout == "imported\n"


def test_without_a_binary_the_error_explains_and_other_solvers_work(monkeypatch):
    monkeypatch.setitem(sys.modules, "openseespy.opensees", None)
    with pytest.raises(InputError, match=r"cannot be imported .* for Windows .* Python 3.12"):
        Frame(**panel(), solver="opensees").prepare()
    assert Frame(**panel()).response({})["sway"] > 0
