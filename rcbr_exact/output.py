"""Writing files: all or nothing, and never over another unless asked."""

from __future__ import annotations

import os
import uuid
from contextlib import suppress
from pathlib import Path

from .errors import InputError

PathLike = str | os.PathLike[str]


def _exists(path: Path) -> InputError:
    return InputError(
        f"{path} exists; choose another name, or pass overwrite=True (--overwrite) to replace it"
    )


def check_target(path: PathLike, overwrite: bool = False) -> Path:
    """Refuse a path that cannot be written. Call it before long work whose result goes there."""
    target = Path(path)
    try:
        target.lstat()
    except (FileNotFoundError, NotADirectoryError):
        pass
    except OSError as error:  # such as a name that is too long
        raise _unwritable(path, error) from None
    if target.is_dir():
        raise InputError(f"{target} is a folder; name a file")
    if not target.parent.is_dir():
        raise InputError(f"the folder {target.parent} does not exist; create it first")
    if os.path.lexists(target) and not overwrite:
        raise _exists(target)
    if target.exists() and not target.is_file():
        raise InputError(f"{target} is not a regular file; name a file")

    # Permissions, a read-only disk or a quota may still forbid it, and only a trial shows that.
    draft = _draft(target.resolve())
    try:
        draft.write_bytes(b"\n")
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        with suppress(OSError):
            draft.unlink()
    return target


def _draft(target: Path) -> Path:
    """An unused hidden name in the target's folder, from which renaming is atomic."""
    return target.with_name(f".{uuid.uuid4().hex}.part")


def _unwritable(path: PathLike, error: OSError) -> InputError:
    return InputError(f"cannot write {path}: {error.strerror}; choose another place")


def write_file(path: PathLike, content: bytes, overwrite: bool = False) -> None:
    """Write a file under a temporary name, and give it its own only when it is complete."""
    target = check_target(path, overwrite).resolve()
    draft = _draft(target)
    try:
        with open(draft, "xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if overwrite:
            os.replace(draft, target)
        else:
            _publish(draft, target)
    except FileExistsError:
        raise _exists(target) from None
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        draft.unlink(missing_ok=True)


def _publish(draft: Path, target: Path) -> None:
    """Give a draft its name without replacing a file that has taken the name meanwhile.

    Making a hard link does that in one step. Where the file system has no hard links, we look
    first and then rename.
    """
    try:
        os.link(draft, target)
    except OSError:
        if os.path.lexists(target):
            raise FileExistsError from None
        os.replace(draft, target)
