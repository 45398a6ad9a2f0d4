"""What Hadoop's files say that names in hdfs:// URLs stand for.

The folder of those files may be on no other machine, so tasks are told the names by a variable.
"""

import contextlib
import json
import os
import re
from xml.etree import ElementTree

from webmill.errors import UserError

USER = "HADOOP_USER_NAME"
NAMES = "WEBMILL_HDFS_NAMES"
_NAMING = re.compile(
    r"fs\.defaultFS|hadoop\.security\.authentication|dfs\.nameservices"
    r"|dfs\.(ha\.namenodes|namenode\.rpc-address|client\.failover\.(proxy|resolve[\w-]*))\..+"
)


def told_names() -> dict[str, str]:
    """The driver's settings, in a task."""
    return dict(json.loads(os.environ.get(NAMES, "{}")))


def name_settings() -> dict[str, str]:
    """The default file system, the NameNodes of each name service, and whether Kerberos is on."""
    folder = os.environ.get("HADOOP_CONF_DIR") or os.path.expandvars("$HADOOP_HOME/etc/hadoop")
    found = {}
    for file in "core-site.xml", "hdfs-site.xml":
        with contextlib.suppress(OSError, ElementTree.ParseError):
            for setting in ElementTree.parse(f"{folder}/{file}").iter("property"):
                name, value = (setting.findtext(part, "").strip() for part in ("name", "value"))
                if _NAMING.fullmatch(name):
                    found[name] = value
    return found | told_names()


def default_system() -> str:
    """What hdfs:/// stands for."""
    if found := re.match("hdfs://[^/]+", name_settings().get("fs.defaultFS", "")):
        return found[0]
    raise UserError(
        "hdfs:/// names no NameNode, and there is no fs.defaultFS on HDFS to stand in.\n"
        "Write hdfs://HOST:PORT/PATH, or name the folder of core-site.xml in HADOOP_CONF_DIR."
    )
