"""Host names, on Arrow arrays of strings."""

import pyarrow as pa
import pyarrow.compute as pc

_HOST = r"^(?i:https?)://(?:[^/?#]*@)?(?P<host>\[[^\]]*\]|[^/?#:]+)"


def hosts_of(urls: pa.Array) -> pa.Array:
    """The host of each http or https URL; null for any other string."""
    return pc.ascii_lower(pc.struct_field(pc.extract_regex(urls, _HOST), "host"))


def reversed_hosts(hosts: pa.Array | pa.ChunkedArray) -> pa.Array:
    """www.example.org as org.example.www, and back. There are no nulls."""
    if isinstance(hosts, pa.ChunkedArray):
        hosts = hosts.combine_chunks()
    labels = pc.split_pattern(pc.utf8_reverse(hosts), ".")
    return pc.binary_join(
        pa.ListArray.from_arrays(labels.offsets, pc.utf8_reverse(labels.values)), "."
    )
