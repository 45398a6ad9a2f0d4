"""Finding the files of a snapshot that are missing, cut or altered."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor

from webmill.files import is_remote, locate
from webmill.store.files import CheckedFile, DamagedFileError, StoredFile, require_size


def damage(root: str, files: Iterable[StoredFile], content: bool = True) -> list[DamagedFileError]:
    """One finding per damaged file. Without `content`, only sizes are compared."""

    def check(file: StoredFile) -> DamagedFileError | None:
        try:
            if content:
                CheckedFile(root, file).whole()
            elif entry := locate(f"{root}/{file.path}").stat():
                require_size(entry.location, entry.size, file.size)
            else:
                return DamagedFileError(f"{root}/{file.path}", "missing")
        except DamagedFileError as error:
            return error.with_traceback(None)
        return None

    if not content and not is_remote(root):  # Starting threads would take longer.
        return list(filter(None, map(check, files)))
    with ThreadPoolExecutor(4) as pool:
        return [error for error in pool.map(check, files) if error]
