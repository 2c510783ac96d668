"""Digests change with what code does and with what a file holds, and with nothing else."""

import time

from user_project import inputs, plugin, write
from user_project import project as project

from hdsim.catalog.plugins import digests
from hdsim.catalog.plugins.dependencies import changed, code_digest


def test_layout_comments_and_docstrings_leave_the_digest():
    plain = b"def f(x):\n    return [x, 'ab', 16]\nclass A: pass"
    dressed = (
        b'"Doc."\ndef f( x ):  # why\n  """Doc."""\n  return [\n (x), u"a" "b", 0x10,\n]\nclass A: "Doc."'
    )
    assert code_digest(plain) == code_digest(dressed)


def test_different_code_has_different_digests():
    sources = ["x = 1", "x = 1.0", "x = True", "x = '1'", "x = b'1'", "x = None", "x = 0", "x = ''", "y = 1"]
    sources += [
        "x[1:]",
        "x[:1]",
        "f(a)(b)",
        "f(a, b)",
        "f'{x}a'",
        "f'a{x}'",
        "f'{x!r}a'",
        "{**a}",
        "{None: a}",
    ]
    sources += ["if a:\n b\n c", "if a:\n b\nc", "if a:\n b\nelse:\n c", "def (", "def  (", "\0"]
    sources += ["from . import a", "from .. import a", "x = " + "+".join("1" * 900)]
    assert len({code_digest(source.encode()) for source in sources}) == len(sources)


def test_the_digest_is_the_same_in_every_python():
    source = b"class A:\n def f(self, *, a, b=None): return f'{a:{b}.{b}f} {a=}' 'c' f'{b!r:>3}\\U0001fae8'"
    assert code_digest(source) == "6afe0ff434b49d1eac568f13c7a2e478"


def test_an_edit_that_keeps_size_and_time_is_seen(monkeypatch):
    used = inputs(plugin("open('mu.txt').close()", {"mu.txt": "0"}))
    old = digests.stamp("mu.txt")
    monkeypatch.setattr(digests, "stamp", lambda path: old)
    assert changed(used) == []
    write({"mu.txt": "1"})
    assert changed(used) == ["file mu.txt"]


def test_an_old_file_is_read_once(monkeypatch):
    later = time.time_ns() + 10**10
    monkeypatch.setattr(time, "time_ns", lambda: later)
    used = inputs(plugin("open('mu.txt').close()", {"mu.txt": "0"}))
    monkeypatch.delattr("hashlib.file_digest")
    assert changed(used) == []
