"""How postings are built and stored. None of these changes what a snapshot answers."""

from dataclasses import dataclass

from webmill.settings.field import setting


@dataclass(frozen=True)
class IndexSettings:
    codec: str = setting(
        "pfor",
        "The codec that compresses document gaps and frequencies in the postings.",
        choices=("pfor", "elias-fano", "vbyte", "gamma", "delta", "golomb"),
    )
    partitioning: str = setting(
        "document",
        "With `term`, the postings are also stored by ranges of terms, so that a word takes one "
        "read and not one for each segment.",
        choices=("document", "term"),
    )
    memory_mb: int = setting(
        256,
        "The memory, in MiB, that an indexing task fills before it spills a run to local disk.",
        minimum=1,
        maximum=16384,
    )
