"""How S3 is reached: endpoint, region and keys, the two clients, and what their errors mean.

pyarrow moves the data, in tasks and queries. boto3 does what pyarrow cannot, and never in a task or
a query: conditional writes, listings with ETags, and copies of over 5 GB.
"""

import contextlib
import functools
import json
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pyarrow import fs

from webmill.errors import UserError

_SPARK_PREFIX = "spark.hadoop.fs.s3a."
_PROPERTIES = "WEBMILL_S3A"
"""Spark's S3A properties, as JSON. Like the AWS variables, it is inherited by tasks."""
_VARIABLES = {
    "endpoint": ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL"),
    "endpoint.region": ("AWS_REGION", "AWS_DEFAULT_REGION"),
    "access.key": ("AWS_ACCESS_KEY_ID",),
    "secret.key": ("AWS_SECRET_ACCESS_KEY",),
    "session.token": ("AWS_SESSION_TOKEN",),
}
_KEYS = ("access.key", "secret.key", "session.token")
_UNDERSTOOD = (*_VARIABLES, "connection.ssl.enabled", "aws.credentials.provider")
_SECONDS = {"connect": 10, "read": 60}

_MISSING_BUCKET = re.compile("NO_SUCH_BUCKET|NoSuchBucket")
_REFUSED = re.compile(
    "ACCESS_?DENIED|INVALID_?ACCESS_?KEY|SIGNATURE_?DOES_?NOT|(Expired|Invalid)Token|Forbidden"
    "|Unable to locate credentials|Partial credentials",
    re.IGNORECASE,
)
_UNREACHABLE = re.compile("NETWORK_CONNECTION|Could not connect|timeout on endpoint")


@dataclass(frozen=True)
class _Access:
    """What is None is left to AWS's usual chain: profiles, web identity, the machine's role."""

    endpoint: str | None
    region: str | None
    anonymous: bool
    key: str | None = field(repr=False)
    secret: str | None = field(repr=False)
    token: str | None = field(repr=False)


class Listed(NamedTuple):
    location: str
    size: int
    etag: str


def split(location: str) -> tuple[str, str]:
    """The bucket and the key."""
    bucket, _, key = location.split("://", 1)[1].partition("/")
    return bucket, key


def variables_for(spark_properties: Mapping[str, str]) -> dict[str, str]:
    """The environment in which these properties decide how S3 is reached."""
    ours = {
        name.removeprefix(_SPARK_PREFIX): value
        for name, value in spark_properties.items()
        if name.startswith(_SPARK_PREFIX) and name.endswith(_UNDERSTOOD)
    }
    return {_PROPERTIES: json.dumps(ours, sort_keys=True)} if ours else {}


def variables() -> dict[str, str]:
    """What another process needs in order to reach S3 as this one does. It may hold keys."""
    names = [_PROPERTIES, "AWS_EC2_METADATA_DISABLED", *sum(_VARIABLES.values(), ())]
    return {name: os.environ[name] for name in names if name in os.environ}


def public_properties() -> dict[str, str]:
    """The endpoint and region of this environment, as Spark properties."""
    found = _from_variables()
    return {_SPARK_PREFIX + name: value for name, value in found.items() if name not in _KEYS}


def key_variable(spark_property: str) -> str | None:
    """The AWS variable that stands for a property, if that holds a key."""
    return next(
        (_VARIABLES[key][0] for key in _KEYS if spark_property == _SPARK_PREFIX + key), None
    )


def _from_variables() -> dict[str, str]:
    return {
        name: value
        for name, spellings in _VARIABLES.items()
        for value in filter(None, map(os.environ.get, reversed(spellings)))
    }


def _access(bucket: str) -> _Access:
    """A bucket's own properties win over the general ones, and those over the AWS variables."""
    general = json.loads(os.environ.get(_PROPERTIES, "{}"))
    own = {
        name: general[spelt]
        for name in _UNDERSTOOD
        if (spelt := f"bucket.{bucket}.{name}") in general
    }
    found: dict[str, str] = {}
    for source in (_from_variables(), general, own):
        if "access.key" in source:  # A token is good only with the key that it came with.
            found.pop("session.token", None)
        found |= source
    endpoint = found.get("endpoint")
    if endpoint and "://" not in endpoint:
        plain = found.get("connection.ssl.enabled", "").lower() == "false"
        endpoint = f"{'http' if plain else 'https'}://{endpoint}"
    region = found.get("endpoint.region") or ("us-east-1" if endpoint else _region_of(bucket))
    anonymous = re.fullmatch(r"[\w.]*Anonymous\w+", found.get("aws.credentials.provider", ""))
    key, secret, token = (None if anonymous else found.get(name) for name in _KEYS)
    if bool(key) != bool(secret):
        raise UserError(
            f"only half of a key is given for s3://{bucket}.\n"
            "Set both AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or neither."
        )
    return _Access(endpoint and endpoint.rstrip("/"), region, bool(anonymous), key, secret, token)


@functools.cache
def _region_of(bucket: str) -> str | None:
    try:
        return str(fs.resolve_s3_region(bucket))
    except (OSError, ValueError):
        return None  # The first real request says what is wrong.


def filesystem(location: str) -> fs.FileSystem:
    return _filesystem(_access(split(location)[0]))


@functools.cache
def _filesystem(access: _Access) -> fs.FileSystem:
    return fs.S3FileSystem(
        endpoint_override=access.endpoint,
        region=access.region,
        anonymous=access.anonymous,
        access_key=access.key,
        secret_key=access.secret,
        session_token=access.token if access.key else None,
        connect_timeout=_SECONDS["connect"],
        request_timeout=_SECONDS["read"],
        allow_delayed_open=True,  # A small file is one request, and not three.
    )


def client(location: str) -> Any:
    return _client(_access(split(location)[0]))


@functools.cache
def _client(access: _Access) -> Any:
    import boto3
    from botocore import UNSIGNED
    from botocore.config import Config

    config = Config(
        signature_version=UNSIGNED if access.anonymous else None,
        connect_timeout=_SECONDS["connect"],
        read_timeout=_SECONDS["read"],
        retries={"mode": "standard"},
        s3={"addressing_style": "path" if access.endpoint else "auto"},
        # Many servers other than Amazon's refuse the newer checksums.
        request_checksum_calculation="when_required",
        response_checksum_validation="when_required",
    )
    session = boto3.Session(access.key, access.secret, access.token, access.region)
    return session.client("s3", endpoint_url=access.endpoint, config=config)


def objects(location: str) -> list[Listed]:
    """The object at a location, or else every object below it."""
    bucket, key = split(location)
    pages = client(location).get_paginator("list_objects_v2").paginate

    def listed(prefix: str, **limits: int) -> list[Listed]:
        return [
            Listed(f"s3://{bucket}/{each['Key']}", each["Size"], each["ETag"].strip('"'))
            for page in pages(Bucket=bucket, Prefix=prefix, PaginationConfig=limits)
            for each in page.get("Contents", ())
            if not each["Key"].endswith("/")
        ]

    with explained(location):
        itself = [each for each in listed(key, MaxItems=1, PageSize=1) if each.location == location]
        return itself or listed(f"{key}/" if key else "")


def delete(location: str) -> None:
    """pyarrow would leave an empty object behind, to stand for the folder."""
    bucket, key = split(location)
    with explained(location):
        client(location).delete_object(Bucket=bucket, Key=key)


def move(source: str, target: str) -> None:
    """The target appears whole or not at all, whatever its size."""
    bucket, key = split(source)
    with explained(target):
        client(target).copy({"Bucket": bucket, "Key": key}, *split(target))
    delete(source)


def require_bucket(location: str) -> None:
    """To pyarrow's listings and reads, a missing bucket looks like an empty one."""
    bucket = split(location)[0]
    with contextlib.suppress(OSError):  # A key that is limited to a prefix may not ask.
        if filesystem(location).get_file_info(bucket).type == fs.FileType.NotFound:
            raise _no_bucket(bucket)


@contextlib.contextmanager
def explained(location: str) -> Iterator[None]:
    """Say what to do about a failure of either client. One with no known remedy is an OSError."""
    try:
        yield
    except Exception as error:
        from_boto = type(error).__module__.startswith("botocore")
        if not from_boto and "AWS Error" not in str(error):
            raise
        bucket = split(location)[0]
        if _MISSING_BUCKET.search(str(error)):
            raise _no_bucket(bucket) from error
        if refusal := _REFUSED.search(str(error)):
            raise UserError(
                f"{_server(bucket)} refuses access to {location} ({refusal[0]}).\n"
                "Check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, and that the key may list, "
                "read and, for a build, write and delete there."
            ) from error
        if _UNREACHABLE.search(str(error)):
            raise OSError(
                f"cannot reach {_server(bucket)} for {location}.\n"
                "Check the network, and AWS_ENDPOINT_URL with its http:// or https://."
            ) from error
        raise OSError(f"{location}: {error}") from error


def _server(bucket: str) -> str:
    return _access(bucket).endpoint or "Amazon S3"


def _no_bucket(bucket: str) -> UserError:
    return UserError(
        f"there is no bucket {bucket} at {_server(bucket)}.\n"
        "Check its name and AWS_ENDPOINT_URL, or create it: webmill makes no buckets."
    )
