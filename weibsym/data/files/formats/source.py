"""Get the bytes of a source, within a limit, and turn text in any encoding into UTF-8."""

import codecs
import os
import stat

from weibsym.data.files.table import Remarks, quoted
from weibsym.errors import DataError
from weibsym.progress import shown
from weibsym.spelling import option

MAX_BYTES = 500_000_000

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# A zip archive, as .xlsx and .ods files are, and the container of an .xls file.
WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHER_FORMATS = {
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF document",
    b"{\\rtf": "rich text (RTF)",
    b"PAR1": "a Parquet file",
}


def load(source: object) -> bytes | str:
    """All that a path or an open file holds."""
    try:
        if hasattr(source, "read"):
            is_typed = getattr(source, "isatty", bool)()
            with shown(False if is_typed else None):
                content = source.read(MAX_BYTES + 1)
        elif isinstance(source, str | os.PathLike):
            with open(os.path.expanduser(source), "rb") as file:
                status = os.fstat(file.fileno())
                _check_size(status.st_size)
                content = file.read(-1 if stat.S_ISREG(status.st_mode) else MAX_BYTES + 1)
        else:
            raise DataError(
                f"Cannot read a {type(source).__name__}. Give a path, an open file, a "
                "DataFrame or a dict; for numbers in a list or an array, use Sample."
            )
    except DataError:
        raise
    except (OSError, ValueError) as error:
        if isinstance(source, str) and "\n" in source:
            raise DataError("This is text, not a path. Wrap it in io.StringIO.") from None
        reason = getattr(error, "strerror", None) or error
        name = source if isinstance(source, str | os.PathLike) else "the open file"
        raise DataError(f"Cannot read {name}: {reason}.") from None
    _check_size(len(content))
    return content


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise DataError(
            f"The file is larger than the limit of {MAX_BYTES // 10**6} MB. Save only the columns "
            "that you need. In Python, you can also load it yourself and pass the arrays to Sample."
        )


def as_utf8(content: bytes | str, encoding: str | None, remarks: Remarks) -> bytes:
    """The text in UTF-8, with no byte-order mark."""
    if isinstance(content, str):
        content = content.encode(errors="replace")
    elif encoding or not content.isascii() or b"\0" in content or content.startswith((b"%", b"{")):
        content = _decode(content, encoding, remarks).encode(errors="replace")
    if b"\0" in content:
        raise DataError(
            "The file is not text, or is in an encoding that was not recognised. Save it as CSV "
            f"or .xlsx, or give {option('encoding')}."
        )
    return content.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")


def _decode(content: bytes, encoding: str | None, remarks: Remarks) -> str:
    for signature, kind in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise DataError(f"The file is {kind}. Save the data as plain CSV or .xlsx.")
    known = encoding or _evident_encoding(content)
    try:
        return content.decode(known or "utf-8")
    except (LookupError, TypeError):
        raise DataError(
            f"{quoted(str(encoding))} is not a known encoding. Try utf-8, utf-16 or cp1252."
        ) from None
    except ValueError:
        if known:
            raise DataError(
                f"The file is not valid {known} text. Give the right {option('encoding')}."
            ) from None
    remarks.notes.append(
        "The file is not UTF-8, and was read as Windows-1252. Digits are the same in every code "
        f"page; if names look wrong, give {option('encoding')}."
    )
    return content.decode("cp1252", errors="replace")


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte of every digit.
    start = content[:4096]
    for zero_at, encoding in enumerate(["utf-16-be", "utf-16-le"]):
        if start[zero_at::2].count(0) > len(start) / 4:
            return encoding
    return None
