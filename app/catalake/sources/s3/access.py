"""Where a bucket may lie, and how requests to it are signed."""

import re
from urllib.parse import unquote

import httpx

from catalake.errors import UsageError
from catalake.sources import addresses
from catalake.sources.visit import Origin

_OPTIONS = ("prefix", "region")
_REGION = re.compile(r"[\w-]{1,64}", re.ASCII)
_REGION_IN_HOST = re.compile(r"(?:^|\.)s3[.-](?:dualstack\.)?([a-z]{2}(?:-[a-z]+)+-[0-9]+)\.")
_BUCKET_IN_HOST = re.compile(r".\.s3[.-]")


class Access:
    """Uses the credentials of the origin alone, never those of the machine."""

    def __init__(self, origin: Origin) -> None:
        self.url = url = addresses.parse(origin.location)
        pasted = [pair for pair in addresses.parameters_of(url) if pair[0] != "list-type"]
        options = dict([*pasted, *origin.options])
        if unknown := sorted(options.keys() - _OPTIONS):
            raise UsageError(
                f"The method s3 has the options prefix and region, not {unknown[0][:40]!r}."
            )
        if len(dict(origin.options)) < len(origin.options):
            raise UsageError("Each option of the method s3 can be given only once.")
        self.prefix = options.get("prefix", "")
        in_host = _REGION_IN_HOST.search(url.host)
        self._region = options.get("region") or (in_host[1] if in_host else "us-east-1")
        if not _REGION.fullmatch(self._region):
            raise UsageError("The option region must be a name such as eu-central-1.")
        self._key, self._secret = origin.username or url.username, origin.password or url.password
        if bool(self._key) != bool(self._secret) or not re.fullmatch("[!-~]*", self._key):
            raise UsageError(
                "The method s3 takes an access key as the username and its secret as the "
                "password, or neither."
            )
        self.has_listed = False

    @property
    def is_signed(self) -> bool:
        return bool(self._key)

    def readings(self) -> list[tuple[str, str]]:
        """The bucket's path and the path within it, as the address is most likely meant."""
        path = self.url.raw_path.decode().partition("?")[0]
        bucket, _, rest = path[1:].partition("/")
        in_host = ("", unquote(path[1:]))
        in_path = (f"/{bucket}", unquote(rest)) if bucket else in_host
        likely = [in_host, in_path] if _BUCKET_IN_HOST.search(self.url.host) else [in_path, in_host]
        # The store itself may lie below a path.
        return list(dict.fromkeys([*likely, (path.rstrip("/"), "")]))

    def moves_to(self, region: str) -> bool:
        """Takes the region that a refusal names, and says whether that may help."""
        if not self.is_signed or region == self._region or not _REGION.fullmatch(region):
            return False
        self._region = region
        return True

    def sign(self, request: httpx.Request) -> None:
        path, mark, query = request.url.raw_path.partition(b"?")
        target = path.replace(b"%2E", b".") + mark + query
        if target != request.url.raw_path:
            request.extensions["target"] = target
        if not self.is_signed:
            return
        # Importing botocore would slow the start of every command.
        from botocore.auth import S3SigV4Auth
        from botocore.awsrequest import AWSRequest
        from botocore.credentials import Credentials

        host = request.headers["Host"]
        signed = AWSRequest(
            "GET", f"{request.url.scheme}://{host}{target.decode()}", {"Host": host}
        )
        S3SigV4Auth(Credentials(self._key, self._secret), "s3", self._region).add_auth(signed)
        request.headers.update(dict(signed.headers.items()))
