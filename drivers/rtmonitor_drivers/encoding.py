"""Which characters a text file's bytes stand for."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp932", "gbk", "cp949", "cp950"]


def encoding_of(head: bytes) -> str:
    """The encoding of a file that begins with `head`."""
    for mark, encoding in _MARKS:
        # A board's start-up garble can look like the mark of UTF-16, but brings no zeros.
        if head.startswith(mark) and (0 in head or len(mark) == 3):
            return encoding
    # Digits and separators leave every other byte zero in UTF-16.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4 and min(even, odd) <= len(head) // 100:
        return "utf-16-be" if even > odd else "utf-16-le"
    # A code page's letters seldom form valid UTF-8, so a stray byte does not rule it out.
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    invalid = text.count("\ufffd")
    valid = len(text) - len(text.encode("ascii", "ignore")) - invalid
    return "utf-8" if valid >= invalid else _code_page(head)


def _code_page(head: bytes) -> str:
    # A stray µ or é is too little to judge by, but whole words of another script are enough.
    lines = [line for line in head.splitlines()[:100] if re.search(rb"[\x80-\xff]{3}", line)]
    if lines:
        from charset_normalizer import from_bytes

        if guess := from_bytes(b"\n".join(lines), cp_isolation=_OTHER_SCRIPTS).best():
            return guess.encoding
    return "cp1252"


def decode(content: bytes) -> str:
    """The text of a small file, or of a file's beginning."""
    return content.decode(encoding_of(content), errors="replace")
