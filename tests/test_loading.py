"""What a new process loads, and when."""

import subprocess
import sys

from pathmod.syntax import grammar

FIRST_FIT = "import sys, pathmod as pm; fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())\n"


def printed(program):
    return subprocess.check_output([sys.executable, "-c", program], text=True).splitlines()


def test_analyses_are_loaded_on_use():
    lines = printed(
        FIRST_FIT
        + """
print([x for x in ("scipy", "pathmod.analyses", "pathmod.data.files") if x in sys.modules])
print(set(pm.__all__) <= set(dir(pm)), hasattr(pm, "_nothing"))
try:
    pm.sempls(pm.datasets.ECSI, pm.datasets.mobi(), consistent=True).qSquared()
except pm.OptionError as error:
    print(str(error).endswith("use plspredict."))
import pathmod.report.html
from pathmod import *
print(callable(report), report is pm.report, hasattr(pm, "nothing"), "sklearn" in sys.modules)
"""
    )
    assert lines == ["[]", "True False", "True", "True True False False"]


def test_parse_tables_are_kept_and_may_be_damaged(tmp_path, monkeypatch):
    monkeypatch.setattr(grammar.__spec__, "cached", str(tmp_path / "grammar.pyc"))
    text = "A =~ x + `y z`; B <~ é; B ~ b*A; t := 2 * b"
    expected = grammar.grammar().parse(text)

    def built_anew(writes=True):
        monkeypatch.setattr(sys, "dont_write_bytecode", not writes)
        parser = grammar.load.__wrapped__("model.lark")
        assert parser.parse(text) == expected and parser.get_terminal("NAME")
        return parser.source_path != "<deserialized>"

    assert built_anew(writes=False) and not list(tmp_path.iterdir())
    assert [built_anew(), built_anew()] == [True, False]
    (kept,) = tmp_path.iterdir()
    kept.write_bytes(kept.read_bytes()[:500])
    assert [built_anew(), built_anew()] == [True, False]
