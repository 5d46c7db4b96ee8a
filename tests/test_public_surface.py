"""Programs written against a release must work in every later one."""

import pytest
import surface


def test_python_names_and_signatures_are_as_listed():
    surface.assert_as_listed("python", surface.python_lines())


def test_commands_and_flags_are_as_listed():
    surface.assert_as_listed("command", surface.command_lines())


def test_assessment_keys_are_as_listed():
    surface.assert_as_listed("key", surface.key_lines())


@pytest.mark.parametrize(
    ("later", "is_compatible"),
    [
        (lambda source, *, size=1, new=None: None, True),
        (lambda source, *, size=1, new: None, False),
        (lambda source, *, size=2: None, False),
        (lambda path, *, size=1: None, False),
        (lambda source: None, False),
    ],
)
def test_only_a_compatible_change_keeps_every_line(later, is_compatible):
    earlier = set(surface.call_lines("f", lambda source, *, size=1: None))
    assert (earlier <= set(surface.call_lines("f", later))) == is_compatible
