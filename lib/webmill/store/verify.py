"""Finding the files of a snapshot that are missing, cut or altered."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor

from webmill.store.files import CheckedFile, DamagedFileError, StoredFile


def damage(root: str, files: Iterable[StoredFile], content: bool = True) -> list[DamagedFileError]:
    """One finding per damaged file. Without `content`, only sizes are compared."""

    def check(file: StoredFile) -> DamagedFileError | None:
        try:
            opened = CheckedFile(root, file)
            if content:
                opened.whole()
        except DamagedFileError as error:
            return error.with_traceback(None)
        return None

    with ThreadPoolExecutor(4) as pool:
        return [error for error in pool.map(check, files) if error]
