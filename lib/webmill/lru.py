"""A cache bounded in bytes, which forgets what was used longest ago. Safe across threads."""

import threading
from collections import OrderedDict
from collections.abc import Hashable
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Lru(Generic[Value]):
    def __init__(self, capacity: int) -> None:
        self.nbytes = 0
        self._capacity = capacity
        self._entries: OrderedDict[Hashable, tuple[Value, int]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> Value | None:
        with self._lock:
            entry = self._entries.get(key)
            if entry is None:
                return None
            self._entries.move_to_end(key)
            return entry[0]

    def put(self, key: Hashable, value: Value, nbytes: int) -> Value:
        """Keep `value`, unless it alone is too large, and give it back."""
        with self._lock:
            if key not in self._entries and nbytes <= self._capacity:
                self._entries[key] = value, nbytes
                self.nbytes += nbytes
                while self.nbytes > self._capacity:
                    self.nbytes -= self._entries.popitem(last=False)[1][1]
        return value
