"""The JSON text of a stored model, which is often compared and seldom read."""

import zlib
from hashlib import sha256


class ModelText:
    """Texts are compared by digest. Threads may share one, also while it is being compressed."""

    __slots__ = ("_content", "_length", "digest")

    def __init__(self, text: str) -> None:
        self._content: str | bytes = text
        self._length = len(text)
        self.digest = sha256(text.encode()).digest()

    def read(self) -> str:
        content = self._content
        return content if isinstance(content, str) else zlib.decompress(content).decode()

    def compress(self) -> None:
        """From here on it takes about a sixth of the memory, and is decompressed for each `read`."""
        if isinstance(content := self._content, str):
            self._content = zlib.compress(content.encode(), 1)

    def __len__(self) -> int:
        return self._length

    def __eq__(self, other: object) -> bool:
        return self.digest == other.digest if isinstance(other, ModelText) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.digest)
