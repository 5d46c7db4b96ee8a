import gzip
import hashlib
import io
import zipfile

import pytest

from pelagrid.errors import InputError
from pelagrid.read import archives
from pelagrid.read.archives import members, unpacked
from pelagrid.read.files import describe, local_path


def zipped(content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in content.items():
            archive.writestr(name, data)
    return buffer.getvalue()


@pytest.fixture
def saved(tmp_path):
    def save(data, name="download.zip"):
        (tmp_path / name).write_bytes(data)
        return tmp_path / name

    return save


def contents(path):
    found = {}
    for member in members(path):
        with member.open() as stream:
            found[member.label] = stream.read()
    return found


@pytest.mark.parametrize("source", ["https://example.invalid/a.csv", "/vsizip/a.zip/a.shp"])
def test_remote_and_virtual_paths_are_refused(source):
    with pytest.raises(InputError, match="not a local file"):
        local_path(source)


def test_missing_file_suggests_its_neighbour(saved):
    with pytest.raises(InputError, match=r"Nearest.*effort\.csv"):
        local_path(saved(b"", "effort.csv").with_name("efort.csv"))


def test_tilde_is_the_home_folder(saved, monkeypatch):
    path = saved(b"", "effort.csv")
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(path.parent))
    assert local_path("~/effort.csv") == path


def test_checksum_of_a_shapefile_covers_its_sidecars_in_name_order(saved):
    saved(b"table", "a.dbf")
    saved(b"other", "b.dbf")
    assert describe(saved(b"shape", "a.shp")).sha256 == hashlib.sha256(b"tableshape").hexdigest()


def test_members_are_found_by_content_through_folders_and_inner_archives(saved):
    inner = zipped({"b.csv.gz": gzip.compress(b"two")})
    data = zipped({"in/a.csv": "one", "inner.zip": inner, "__MACOSX/a": "", ".DS_Store": ""})
    assert contents(saved(data, "d.dat")) == {
        "d.dat/in/a.csv": b"one",
        "d.dat/inner.zip/b.csv.gz": b"two",
    }


def test_unpacked_folder_holds_inner_zips_and_is_then_removed(saved):
    with unpacked(saved(zipped({"inner.zip": zipped({"a.shp": "shape"})}))) as folder:
        assert (folder / "inner" / "a.shp").read_bytes() == b"shape"
    assert not folder.exists()


def test_member_that_points_outside_is_refused(saved):
    with pytest.raises(InputError, match="outside"), unpacked(saved(zipped({"../a.csv": "x"}))):
        pass


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped({"a.csv": data})])
def test_truncated_archive_is_called_incomplete(saved, pack):
    with pytest.raises(InputError, match="damaged or incomplete"):
        contents(saved(pack(bytes(range(256)) * 100)[:-30]))


def test_encrypted_member_is_named(saved):
    data = bytearray(zipped({"a.csv": "x"}))
    data[data.index(b"PK\x01\x02") + 8] |= 1
    with pytest.raises(InputError, match=r"a\.csv is protected by a password"):
        members(saved(data))


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped({"a.csv": data})])
def test_archive_that_swells_past_the_limit_is_refused(saved, monkeypatch, pack):
    monkeypatch.setattr(archives, "ANY_RATIO_BELOW_BYTES", 1000)
    with pytest.raises(InputError, match="times its packed size"):
        contents(saved(pack(b"0" * 2_000_000)))


def test_too_many_members_are_refused(saved, monkeypatch):
    monkeypatch.setattr(archives, "MAX_MEMBERS", 2)
    with pytest.raises(InputError, match="more than 2 files"):
        members(saved(zipped(dict.fromkeys("abc", "x"))))


def test_nesting_past_the_limit_is_refused(saved):
    data = b"x"
    for _ in range(archives.MAX_NESTING + 1):
        data = zipped({"inner.zip": data})
    with pytest.raises(InputError, match="nested"):
        members(saved(data))
