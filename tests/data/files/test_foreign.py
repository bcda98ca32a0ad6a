import io
import pickle
import random
import sqlite3
import struct
import zipfile

import numpy as np
import pytest

from rcbr_exact.data import read_table
from rcbr_exact.errors import InputError


def zipped(*names):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in names:
            archive.writestr(zipfile.ZipInfo(name), "")
    return buffer.getvalue()


def database():
    connection = sqlite3.connect(":memory:")
    connection.execute("create table trips (y, cost)")
    content = connection.serialize()
    connection.close()
    return content


def saved_array():
    buffer = io.BytesIO()
    np.save(buffer, np.eye(9))
    return buffer.getvalue()


FILES = {
    "SQLite": database(),
    "numpy array": saved_array(),
    "pickle": pickle.dumps({"y": [1, 0]}),
    "OpenDocument": zipped("mimetype", "content.xml"),
    "xlsb": zipped("xl/workbook.bin", "xl/styles.bin"),
    "password": b"\xd0\xcf\x11\xe0" + "EncryptedPackage\0".encode("utf-16-le"),
    "CPORT": b"**COMPRESSED** " * 5,
    "JSON": b'[{"y": 1, "cost": 2}]',
    "web page": "<html><table><tr><td>y</td></tr></table>".encode("utf-16"),
    "not text": struct.pack("<500i", *range(500)),
    "known here": random.Random(0).randbytes(2000),
}


@pytest.mark.parametrize("kind", FILES)
def test_a_format_that_is_not_read_is_named_and_no_encoding_is_blamed(kind, write):
    with pytest.raises(InputError, match=f"it is .*{kind}") as error:
        read_table(write(FILES[kind]))
    assert "encoding" not in str(error.value)
    assert "utf" not in str(error.value).lower()
