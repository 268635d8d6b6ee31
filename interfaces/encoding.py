"""How a user's text file was saved."""

import codecs


def encoding_of(head: bytes) -> str:
    """UTF-8 or UTF-16, with or without a byte-order mark, for text that begins in ASCII."""
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if head[1:4:2] == b"\0\0":
        return "utf-16-le"
    return "utf-16-be" if head[0:4:2] == b"\0\0" else "utf-8-sig"
