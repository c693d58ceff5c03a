"""Decoding JSON a value at a time, so that a file of any size takes the memory of one row."""

import json
import re
from collections.abc import Callable
from typing import IO, Any

from app.files.formats.limits import MAX_ROW_CHARACTERS

_NOT_SPACE = re.compile(r"[^ \t\r\n]")


class TooLongError(Exception):
    """A value has more characters than a row may."""


class JsonStream:
    """A window on a JSON text, which reaches further than the longest row."""

    def __init__(self, text: IO[str], pairs_hook: Callable[[list[tuple[str, Any]]], Any]) -> None:
        # Numbers stay as written, so that a long id loses no digit.
        self._decode = json.JSONDecoder(
            parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=pairs_hook
        ).raw_decode
        self._text, self._window, self._at, self._is_last = text, "", 0, False
        # Where the window begins, for errors. Both count from 0.
        self._line = self._column = 0

    def peek(self) -> str:
        """Return the next character that is not a space, or nothing at the end."""
        while True:
            found = _NOT_SPACE.search(self._window, self._at)
            self._at = found.start() if found else len(self._window)
            if self._is_last or len(self._window) - self._at > MAX_ROW_CHARACTERS:
                return found[0] if found else ""
            self._slide()

    def take(self, sign: str) -> bool:
        """Pass over this sign if it comes next, and return whether it did."""
        is_next = self.peek() == sign
        self._at += is_next
        return is_next

    def expect(self, sign: str, wanted: str) -> None:
        """Pass over this sign, or raise an error that says what was wanted."""
        if not self.take(sign):
            raise self.error(f"Expecting {wanted}")

    def value(self) -> Any:
        """Decode the next value. After TooLongError the stream is still before that value."""
        self.peek()
        try:
            value, end = self._decode(self._window, self._at)
        except json.JSONDecodeError as error:
            is_cut = error.msg.startswith("Unterminated") and not self._is_last
            # An error in a word such as `true` is placed at that word's start.
            if is_cut or error.pos + len("-Infinity") - self._at > MAX_ROW_CHARACTERS:
                raise TooLongError from None
            raise self.error(error.msg, error.pos) from None
        if end - self._at > MAX_ROW_CHARACTERS:
            raise TooLongError
        self._at = end
        return value

    def error(self, message: str, at: int | None = None) -> json.JSONDecodeError:
        """Build an error whose line and column count from the start of the whole text."""
        error = json.JSONDecodeError(message, self._window, self._at if at is None else at)
        error.colno += self._column if error.lineno == 1 else 0
        error.lineno += self._line
        return error

    def _slide(self) -> None:
        here = self.error("")
        self._line, self._column = here.lineno - 1, here.colno - 1
        more = self._text.read(MAX_ROW_CHARACTERS)
        self._window, self._at, self._is_last = self._window[self._at :] + more, 0, not more
