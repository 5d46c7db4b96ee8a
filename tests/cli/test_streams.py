import os
import sys
from pathlib import Path

import pytest

from pelagrid.cli import output
from pelagrid.errors import OutputError


@pytest.mark.parametrize(("name", "write"), [("stdout", output.say), ("stderr", output.tell)])
def test_a_closed_pipe_does_not_stop_the_run(name, write, monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as stream:
        monkeypatch.setattr(sys, name, stream)
        write("first")
        write("second")
        assert os.path.samestat(os.fstat(writer), Path(os.devnull).stat())


@pytest.mark.skipif(sys.platform != "linux", reason="needs a device that is always full")
def test_a_table_sent_to_a_full_disk_is_an_error(monkeypatch):
    with Path("/dev/full").open("w") as stream, pytest.raises(OutputError, match="Free some"):
        monkeypatch.setattr(sys, "stdout", stream)
        output.say("type1")
