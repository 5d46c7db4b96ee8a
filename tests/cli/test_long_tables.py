"""Tables that are too long to read in a terminal."""

import pandas as pd

from pelagrid.cli import output
from pelagrid.cli.options import OutputFormat


def test_long_table_is_cut_in_a_terminal_but_never_as_csv(capsys):
    table = pd.DataFrame({"year": range(2001)})
    output.show(table, OutputFormat.table)
    shown = capsys.readouterr()
    assert len(shown.out.splitlines()) == 101
    assert "first 100 of 2,001 rows. --format csv" in shown.err
    output.show(table, OutputFormat.csv)
    assert len(capsys.readouterr().out.splitlines()) == 2002
