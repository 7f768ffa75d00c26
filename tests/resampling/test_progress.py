"""A bar shows to a person who watches, and leaves nothing behind."""

import contextlib
import io
import os
import re
import struct
import sys
from pathlib import Path

import nbformat
import pytest
from ipykernel import kernelspec
from nbclient import NotebookClient

import pathmod as pm
from pathmod.resampling import chunks
from pathmod.resampling.chunks import Progress


@pytest.fixture(autouse=True)
def every_run_is_long(monkeypatch):
    monkeypatch.setattr(chunks, "_QUIET_SECONDS", -1)
    monkeypatch.setattr(chunks, "MOST_MEMBERS", 10)


def work(steps=(1, 1, 1), enabled=True, error=None):
    with Progress(3, "outer", enabled) as outer:
        for step in steps:
            outer.advance(step)
            with Progress(2, "inner", enabled and len(steps) > 1) as inner:
                inner.advance(1)
                if error:
                    raise error


def on_a_terminal(call):
    """All that ``call`` writes to one."""
    pty, fcntl, termios = map(pytest.importorskip, ("pty", "fcntl", "termios"))
    screen, device = pty.openpty()
    fcntl.ioctl(device, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    with open(device, "w", encoding="utf-8") as stream, contextlib.redirect_stderr(stream):
        call()
        stream.write("\0")
        stream.flush()
        written = b""
        while not written.endswith(b"\0"):
            written += os.read(screen, 4096)
    os.close(screen)
    return written.decode()[:-1]


def left_on_screen(written):
    """The characters that stay visible, and the cursor's row and column."""
    cells, row, column = {}, 0, 0
    for mark in re.findall(r"\x1b\[A|.", written, re.DOTALL):
        if mark == "\r":
            column = 0
        elif mark in ("\n", "\x1b[A"):
            row += 1 if mark == "\n" else -1
        else:
            cells[row, column], column = mark, column + 1
    return "".join(cells.values()).strip(), row, column


def test_a_terminal_shows_the_bar_and_is_clean_afterwards(ecsi):
    written = on_a_terminal(lambda: pm.bootsempls(ecsi, 30, seed=1))
    assert "bootstrap:  33%" in written and left_on_screen(written) == ("", 0, 0)


def test_nested_bars_go_at_an_interrupt_too():
    def interrupted():
        with pytest.raises(KeyboardInterrupt):
            work(error=KeyboardInterrupt)

    written = on_a_terminal(interrupted)
    assert "outer" in written and "inner" in written and left_on_screen(written) == ("", 0, 0)


@pytest.mark.parametrize("arguments", [{"enabled": False}, {"steps": [3]}])
def test_there_is_no_bar_if_it_is_unwanted_or_the_work_is_done(arguments):
    assert on_a_terminal(lambda: work(**arguments)) == ""


def test_a_log_keeps_nothing(ecsi, capfd, tmp_path):
    pm.bootsempls(ecsi, 30, seed=1)
    reader, writer = os.pipe()
    with open(tmp_path / "log", "w") as file, open(writer, "w") as pipe:
        for stream in (file, pipe, text := io.StringIO()):
            with contextlib.redirect_stderr(stream):
                work()
    with open(reader) as piped:
        kept = piped.read(), text.getvalue(), (tmp_path / "log").read_text(), *capfd.readouterr()
    assert kept == ("",) * 5


def test_stderr_may_be_absent_closed_or_a_mere_writer(monkeypatch, capfd):
    class Logger:
        write = (lines := []).append

    (closed := io.StringIO()).close()
    for stream in (None, closed, Logger()):
        monkeypatch.setattr(sys, "stderr", stream)
        work()
    assert Logger.lines == [] and capfd.readouterr() == ("", "")


CELLS = {
    "start": """import contextlib, io, time
from pathmod.resampling import chunks
chunks._QUIET_SECONDS = -1
def work():
    with chunks.Progress(3, "<b>work") as bar:
        bar.advance(1)
        time.sleep(0.11)
        bar.advance(1)""",
    "executed": "work()",
    "live": "print('before', flush=True); work()",
    "live, but redirected": "with contextlib.redirect_stderr(io.StringIO()) as log: work()\n"
    "assert not log.getvalue()",
    "live, but captured": "%%capture --no-stderr kept\nwork()",
    "afterwards": "assert not kept.outputs",
}


class Frontend(NotebookClient):
    """Keeps what was on show. Like JupyterLab, it allows prompts in the live cells."""

    def process_message(self, msg, cell, cell_index):
        if "display_data" in msg["msg_type"]:
            cell.metadata.setdefault("shown", []).append(msg["content"]["data"])
        return super().process_message(msg, cell, cell_index)


def test_a_notebook_shows_the_bar_only_live_and_saves_no_text(tmp_path, monkeypatch):
    kernelspec.install(kernel_name="tested", prefix=str(tmp_path))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "share/jupyter"))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))
    cells = {name: nbformat.v4.new_code_cell(code) for name, code in CELLS.items()}
    client = Frontend(nbformat.v4.new_notebook(cells=[*cells.values()]), kernel_name="tested")
    with client.setup_kernel():
        assert client.kc.allow_stdin is False
        for at, name in enumerate(cells):
            client.kc.allow_stdin = name.startswith("live")
            client.execute_cell(cells[name], at)
    live = cells.pop("live")
    shown = [x.get("text/plain", "")[:13] for x in live.metadata["shown"]]
    assert shown == ["", "<b>work:  33%", "<b>work:  67%", ""]
    assert [x.get("text") or x["data"] for x in live.outputs] == ["before\n", {"text/plain": ""}]
    assert not any(x.outputs or x.metadata.get("shown") for x in cells.values())
