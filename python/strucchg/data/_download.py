"""Optional download of the publishers' files. Nothing else in strucchg uses the network."""

from __future__ import annotations

import os
from pathlib import Path
from typing import NamedTuple

from strucchg._errors import DataError, listing, suggestion
from strucchg.data._files import open_sheets


class Address(NamedTuple):
    """Where a publisher offers a file, and its checksum if the file never changes."""

    file: str
    url: str
    sha256: str | None = None


_GGDC = "https://www.rug.nl/ggdc/docs/"
_DATAVERSE = "https://dataverse.nl/api/access/datafile/"
_BEA = "https://apps.bea.gov/national/Release/XLS/Survey/"
ADDRESSES = {
    "ggdc": Address(
        "10sd_jan15_2014.xlsx",
        _GGDC + "10sd_jan15_2014.xlsx",
        "0a99de029c82fef8e68d7841c93a7ec1b9671f0b5e59c7094d0bbbab61c08e24",
    ),
    "ggdc-stata": Address(
        "10sd_jan15_2014.zip",
        _GGDC + "10sd_jan15_2014.zip",
        "061a076739d36d14d089ffa31178ac7894925ebf886e40746323893d702279a7",
    ),
    "pwt-10.01": Address("pwt1001.dta", _DATAVERSE + "354098"),
    "pwt-11.0": Address("pwt110.xlsx", _DATAVERSE + "554105"),
    "bea-1": Address("Section1All_xls.xlsx", _BEA + "Section1All_xls.xlsx"),
    "bea-2": Address("Section2All_xls.xlsx", _BEA + "Section2All_xls.xlsx"),
}


def download(
    name: str, folder: str | os.PathLike[str] | None = None, *, url: str | None = None
) -> Path:
    """Fetch a publisher's file unless it is already there, and return its path.

    The publishers' addresses have not been tested. The GGDC files are checked against their
    SHA-256; the others only for being a table at all.

    Parameters
    ----------
    name : {"ggdc", "ggdc-stata", "pwt-10.01", "pwt-11.0", "bea-1", "bea-2"}
    folder : path, optional
        Where to keep it; by default the user's cache folder.
    url : str, optional
        Another address of the same file, such as a mirror.

    Examples
    --------
    >>> from strucchg.data import download, read_panel
    >>> panel = read_panel(download("ggdc"))  # doctest: +SKIP
    """
    import pooch

    if name not in ADDRESSES:
        raise DataError(
            f"Nothing to download as {name!r}.{suggestion(name, ADDRESSES)} "
            f"Choose from {listing(ADDRESSES)}."
        )
    address = ADDRESSES[name]
    url = url or address.url
    target = Path(folder or pooch.os_cache("strucchg")).expanduser() / address.file
    if target.is_file():
        # pooch would overwrite it, and it may be the user's own edited copy.
        if address.sha256 and pooch.file_hash(str(target)) != address.sha256:
            raise DataError(f"{target} is not the publisher's file; move it away to fetch that.")
        return target

    def fetch(url: str, output: str, _: object) -> None:
        pooch.HTTPDownloader(timeout=60)(url, output, None)
        try:
            open_sheets(output)
        except DataError as error:
            raise ValueError(str(error).replace(output, "the reply")) from None

    try:
        pooch.retrieve(url, address.sha256, target.name, target.parent, downloader=fetch)
    except (OSError, ValueError) as error:
        raise DataError(
            f"Could not download {url}: {error}\nFetch the file in a browser and give its path."
        ) from None
    return target
