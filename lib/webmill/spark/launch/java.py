"""Saying how to install Java before Spark fails for the lack of it."""

import os
import re
import shutil
import subprocess

from webmill.errors import UserError
from webmill.spark.launch.releases import installed_release

_JAVAS = {3: (8, "8, 11 or 17"), 4: (17, "17 or 21")}
"""By Spark's major version: the oldest that it starts on, and those that it is made for."""
_REMEDY = "install it with 'apt install openjdk-17-jre-headless' or 'brew install openjdk@17'."


def require_java() -> None:
    """Look where Spark will: in JAVA_HOME if that is set, else on the PATH."""
    oldest, named = _JAVAS[min(installed_release().major, max(_JAVAS))]
    need = f"this build runs on Spark, which needs Java {named}"
    home = os.environ.get("JAVA_HOME")
    java = shutil.which(os.path.join(home, "bin", "java") if home else "java")
    if java is None:
        where = f"JAVA_HOME ({home}) holds none" if home else "none is on the PATH"
        raise UserError(f"{need}, and {where}; {_REMEDY}")
    said = subprocess.run([java, "-version"], capture_output=True, text=True, check=False)
    version = re.search(r'version "(?:1\.)?(\d+)', said.stderr)
    if said.returncode or (version and int(version[1]) < oldest):
        found = f"is Java {version[1]}" if version else "does not run"
        raise UserError(f"{need}, and {java} {found}; {_REMEDY}")
