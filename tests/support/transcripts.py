"""The terminal sessions in the docs: running their commands, and comparing what they print.

In a ```console block a command follows `$ `, and goes on after a backslash. The lines below it are
its warnings and its standard output. A last line of `...` stands for the rest.
"""

import contextlib
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

from support.commands import webmill_command
from webmill.store.folder import ID

BLOCK = re.compile(r"^```(console|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
_STEP = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
# Snapshot ids, seconds, and the last digits of a float.
_CHANGING = re.compile(rf"{ID}|[\d.]+ s\b|(?<=\.\d\d\d)\d+")
_DEFAULT_SERVER = "http://127.0.0.1:8000"


class Terminal(contextlib.ExitStack):
    """Runs commands in the current folder. `stand_ins` maps URLs in the docs to local ones."""

    def __init__(self, stand_ins):
        super().__init__()
        self._stand_ins = dict(stand_ins)

    def replayed(self, page, settled=str):
        """The page with today's output. Output that is the same once `settled` is left alone."""

        def step(found):
            command, shown = found.groups()
            printed = self.run(command.replace("\\\n", " "))
            if shown.endswith("\n...\n"):
                first = printed.splitlines(keepends=True)[: shown.count("\n") - 1]
                printed = "".join(first) + "...\n"
            old, new = (settled(_CHANGING.sub("", text)) for text in (shown, printed))
            return f"$ {command}\n{shown if old == new else printed}"

        def block(found):
            if found[1] == "python":
                exec(found[2], {})
                return found[0]
            return f"```console\n{_STEP.sub(step, found[2])}```"

        return BLOCK.sub(block, page)

    def run(self, command):
        words = shlex.split(command)
        if words[0] == "curl" or words[1] in ("crawl", "build"):
            for shown, real in self._stand_ins.items():
                words = [re.sub(f"^{re.escape(shown)}", real, word) for word in words]
            assert not any(re.match(r"\w+://(?!127\.0\.0\.1:)", word) for word in words), command
        if words[:2] == ["webmill", "serve"]:
            printed = self._serve(words[2:])
        elif words[0] == "webmill":
            status, out, err = webmill_command(*words[1:])
            assert status == 0, err
            printed = "".join(re.findall(r"^warning: .*\n", err, re.MULTILINE)) + out
        else:
            script = " ".join(word if word == "|" else shlex.quote(word) for word in words)
            path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
            shell = ["bash", "-o", "pipefail", "-c", script]
            printed = subprocess.check_output(shell, text=True, env={**os.environ, "PATH": path})
        for shown, real in self._stand_ins.items():
            printed = printed.replace(real, shown)
        printed = printed.replace(f"{Path.cwd()}/", "")
        return printed and printed.removesuffix("\n") + "\n"

    def _serve(self, words):
        """The server runs until the terminal is closed."""
        command = [sys.executable, "-m", "webmill", "serve", *words, "--port", "0"]
        server = self.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        self.callback(server.terminate)
        announced = server.stdout.readline()
        self._stand_ins[_DEFAULT_SERVER] = re.search(r"http://127\.0\.0\.1:\d+", announced)[0]
        return announced
