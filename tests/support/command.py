"""Run the installed `edged` command as a user would."""

import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support.waiting import wait_until

EDGED = str(Path(sys.executable).with_name("edged"))


def edged(*arguments, **options):
    """Run to the end. No command may ever show a traceback."""
    done = subprocess.run(
        [EDGED, *map(str, arguments)], capture_output=True, text=True, timeout=170, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


class Running:
    """A command in the background, ended when its `with` block is."""

    def __init__(self, *arguments, program=(EDGED,), **options):
        self._log = tempfile.NamedTemporaryFile("ab")  # noqa: SIM115 - closed by __exit__
        self.process = subprocess.Popen(
            [*program, *map(str, arguments)], stdout=self._log, stderr=subprocess.STDOUT, **options
        )

    @property
    def output(self):
        return Path(self._log.name).read_text()

    def wait_for(self, text):
        def seen():
            ended = self.process.poll() is not None
            assert text in self.output or not ended, self.output
            return text in self.output

        wait_until(seen, repr(text))

    def stop(self):
        """Send SIGTERM and return the exit status."""
        self.process.terminate()
        return self.process.wait(60)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        try:
            self.stop()
        finally:
            self.process.kill()
            output = self.output
            self._log.close()
            print(output)
        assert "Traceback" not in output
