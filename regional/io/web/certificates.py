"""Choose the certificate authorities to trust. One setting serves both requests and GDAL."""

import os
from pathlib import Path

from ...errors import RegionalError

SETTINGS = ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "SSL_CERT_FILE")


def ca_bundle() -> str | None:
    """Return the file or folder named by the first of `SETTINGS` that is set, if any."""
    for setting in SETTINGS:
        if path := os.environ.get(setting):
            if not Path(path).exists():
                raise RegionalError(
                    f"The environment variable {setting} is set to {path}, which does not exist. "
                    "Correct or remove the variable"
                )
            return path
    return None


def gdal_options() -> dict[str, str]:
    if (path := ca_bundle()) is None:
        return {}
    if Path(path).is_dir():
        return {"GDAL_HTTP_CAPATH": path}
    return {"GDAL_CURL_CA_BUNDLE": path, "CURL_CA_BUNDLE": path}
