"""Inputs that once broke what the fuzz targets check."""

import zipfile

import pytest

from edgewatch.errors import InputError
from support.devices import rows_of, source
from support.recordings import read


def npy(descr, shape=(2,)):
    header = repr({"descr": descr, "shape": shape, "fortran_order": False}).encode()
    return b"\x93NUMPY\x01\x00" + len(header).to_bytes(2, "little") + header + bytes(64)


@pytest.mark.parametrize("sent", [b"a=1 flow=9\na=2 flow=9\n", b"a,flow\n1,9\n2,9\n"])
def test_a_device_cannot_take_a_name_given_to_another_field(sent):
    blocks = source("channels.a.name = 'flow'").decoder().feed(sent)
    assert {block.channels for block in blocks} == {("flow",)}
    assert rows_of(blocks) == [{"flow": 1}, {"flow": 2}]


def test_an_array_field_whose_type_is_no_text_is_refused(tmp_path):
    with pytest.raises(InputError, match="not numbers"):
        read(tmp_path / "log.npy", npy([("flow", 8)]))


def test_a_damaged_lzma_member_of_a_zip_is_refused(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "log.npz", "w", zipfile.ZIP_LZMA) as archive:
        archive.writestr("a.npy", npy("<f8"))
    content = path.read_bytes()
    with pytest.raises(InputError, match="cannot be unpacked"):
        read(path, content[:44] + b"\xff" * 8 + content[52:])
