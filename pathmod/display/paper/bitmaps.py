"""Graphviz does not record a bitmap's resolution, and a word processor then takes it for 96."""

import struct
import zlib

_PNG, _JFIF = b"\x89PNG", b"JFIF\0"
_AFTER_PNG_HEADER = 33


def with_resolution(picture: bytes, dpi: float) -> bytes:
    """Any other format stays as it is."""
    if picture.startswith(_PNG):
        per_metre = round(dpi / 0.0254)
        chunk = b"pHYs" + struct.pack(">IIB", per_metre, per_metre, 1)
        whole = struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        return picture[:_AFTER_PNG_HEADER] + whole + picture[_AFTER_PNG_HEADER:]
    if picture[6:11] == _JFIF:
        return picture[:13] + struct.pack(">BHH", 1, round(dpi), round(dpi)) + picture[18:]
    return picture
