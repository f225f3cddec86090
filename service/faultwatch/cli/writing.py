"""Writes the files that commands produce."""

from pathlib import Path

from faultwatch_models import InputError, Problem


def write_file(path: Path, text: str, *, replace: bool = True, make_folder: bool = False) -> None:
    """In UTF-8. Without `replace`, a file that exists is refused with a hint at --force."""
    try:
        if make_folder:
            path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("wb" if replace else "xb") as file:
            file.write(text.encode())
    except OSError as error:
        hint = "; --force replaces it" if isinstance(error, FileExistsError) and not replace else ""
        raise InputError(Problem(f"cannot be written: {error.strerror}{hint}", file=str(path))) from None
