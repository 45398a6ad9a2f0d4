"""Known-item queries for the benchmark corpus: a name, and the pages that are about it."""

import random
import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import webmill


class KnownItem(NamedTuple):
    query: str
    keys: frozenset[str]


# For each kind of reference page: a pattern on its key, and one that finds its name in its title.
_NAMED_PAGES = {
    "Python modules": (r"python3.*/library/", r"([a-z][\w.]+) — .* — Python"),
    "SQL commands": (r"postgresql.*/(sql|app)-", r"([A-Za-z_ ]+)$"),
    "Java classes": (r"/api/java\.[^-]*$", r"([A-Z]\w+) \(Java SE"),
    "Rust types": (
        r"rust.*/html/(std|core|alloc)/(?!.*arch/).*(struct|enum|trait)\.",
        r"(\w+) in ",
    ),
    "C++ names": (r"cppreference.*/cpp/", r"(std::\w+) - cppreference"),
}

# Model-labelled: what someone might type, and a pattern on the keys of the pages they would want.
_DESCRIBED = {
    "asyncio event loop": r"library/asyncio-eventloop\.html",
    "vacuum full": r"/sql-vacuum\.html",
    "HashMap entry": r"hash_map/enum\.Entry\.html|std/collections/.*struct\.HashMap\.html",
    "python regular expressions": r"library/re\.html|howto/regex\.html",
    "python json": r"library/json\.html",
    "python logging tutorial": r"howto/logging\.html",
    "command line argument parsing python": r"(library|howto)/argparse\.html",
    "python virtual environment": r"(library|tutorial)/venv\.html",
    "list comprehension": r"tutorial/datastructures\.html",
    "temporary files python": r"library/tempfile\.html",
    "thread pool executor": r"concurrent\.futures\.html|concurrent/ThreadPoolExecutor\.html",
    "window functions": r"/(tutorial|functions)-window\.html",
    "postgres json operators": r"/functions-json\.html",
    "transaction isolation levels": r"/transaction-iso\.html",
    "write ahead log": r"postgresql.*/(wal|wal-intro|runtime-config-wal)\.html",
    "pg_hba.conf": r"/auth-pg-hba-conf\.html",
    "table partitioning": r"/ddl-partitioning\.html",
    "full text search": r"/textsearch(-intro)?\.html",
    "explain analyze": r"/(sql|using)-explain\.html",
    "java string": r"java/lang/String\.html",
    "java arraylist": r"java/util/ArrayList\.html",
    "java stream collectors": r"stream/Collectors\.html",
    "java http client": r"net/http/(HttpClient|package-summary)\.html",
    "date time formatter": r"format/DateTimeFormatter\.html",
    "rust ownership": r"/book/ch04-0[01]-",
    "rust lifetimes": r"/book/ch10-03|/(nomicon/lifetimes|rust-by-example/scope/lifetime)\.html",
    "rust vec": r"(std|alloc)/vec/(struct\.Vec|index)\.html",
    "rust error handling": r"/book/ch09-0[02]|rust-by-example/error\.html",
    "rust mutex": r"std/sync/struct\.Mutex\.html",
    "trait objects": r"/book/ch17-02|reference/types/trait-object\.html",
    "vector push_back": r"container/vector/push_back\.html",
    "c++ lambda": r"cpp/language/lambda\.html",
    "move constructor": r"cpp/language/move_constructor\.html",
    "unique_ptr": r"memory/unique_ptr\.html",
    "printf": r"/c(pp)?/io/(c/)?fprintf\.html",
    "kernel coding style": r"html/process/coding-style\.html",
    "submitting patches": r"html/process/submitting-patches\.html",
    "cgroup v2": r"html/admin-guide/cgroup-v2\.html",
    "what is rcu": r"html/RCU/whatisRCU\.html",
    "kernel command line parameters": r"html/admin-guide/kernel-parameters\.html",
    "transparent huge pages": r"html/(admin-guide/)?mm/transhuge\.html",
    "ext4": r"html/(admin-guide/ext4|filesystems/ext4/index)\.html",
}


def known_items(snapshot: "webmill.Snapshot", each: int, seed: int) -> dict[str, list[KnownItem]]:
    """A sample of each kind. A name that several sites use is answered by any of their pages."""
    documents = snapshot.table("documents", ["key", "title"]).to_pydict()
    pages = list(zip(documents["key"], documents["title"], strict=True))
    keys_of, names = defaultdict(set), defaultdict(set)
    for kind, (in_key, in_title) in _NAMED_PAGES.items():
        for key, title in pages:
            if re.search(in_key, key) and (named := re.match(in_title, title)):
                keys_of[named[1].lower()].add(key)
                names[kind].add(named[1].lower())
    rng = random.Random(seed)
    items = {
        kind: [
            KnownItem(name, frozenset(keys_of[name]))
            for name in rng.sample(sorted(found), min(each, len(found)))
        ]
        for kind, found in names.items()
    }
    described = [
        KnownItem(query, frozenset(filter(re.compile(pattern).search, documents["key"])))
        for query, pattern in _DESCRIBED.items()
    ]
    return items | {"Descriptions (model-labelled)": [item for item in described if item.keys]}


def reciprocal_rank(keys: Iterable[str], item: KnownItem) -> float:
    return next((1 / rank for rank, key in enumerate(keys, 1) if key in item.keys), 0.0)
