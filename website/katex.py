"""A local copy of KaTeX, so that the pages typeset their formulas with no network."""

import base64
import hashlib
import io
import sys
import tarfile
from pathlib import Path
from urllib.request import urlopen

VERSION = "0.16.22"
ADDRESS = f"https://registry.npmjs.org/katex/-/katex-{VERSION}.tgz"
SHA512 = "XCHRdUw4lf3SKBaJe4EvgqIuWwkPSo9XoeO8GjQW94Bp7TWv9hNhzZjZ+OH9yf1UmLygb7DIT5GSFQiyt16zYg=="
ARCHIVE = Path(sys.prefix) / f"katex-{VERSION}.tgz"


def read_archive() -> bytes:
    """KaTeX's package, which is downloaded once and kept in .venv."""
    if not ARCHIVE.exists():
        try:
            with urlopen(ADDRESS, timeout=60) as response:
                ARCHIVE.write_bytes(response.read())
        except OSError as error:
            sys.exit(f"KaTeX could not be downloaded ({error}). Save {ADDRESS} as {ARCHIVE}.")
    data = ARCHIVE.read_bytes()
    if base64.b64encode(hashlib.sha512(data).digest()).decode() != SHA512:
        sys.exit(f"{ARCHIVE} has the wrong checksum. Delete it, and build again.")
    return data


def copy_katex(folder: Path) -> None:
    """Write the script, its styles, its fonts and its licence."""
    with tarfile.open(fileobj=io.BytesIO(read_archive())) as archive:
        for name in archive.getnames():
            if name.endswith(("/katex.min.js", "/katex.min.css", ".woff2", "/LICENSE")):
                path = folder / name.removeprefix("package/").removeprefix("dist/")
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(archive.extractfile(name).read())
