"""Find or download the CMB input."""

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from hdsim.config.cmb import CmbSettings

if TYPE_CHECKING:
    from rich.progress import Progress

CACHE = Path("data")


class Source(NamedTuple):
    """Where a file is published, and the bytes it can start with."""

    url: str
    starts: tuple[bytes, ...]

    @property
    def path(self) -> Path:
        return CACHE / self.url.rsplit("/", 1)[1]


SOURCES = {
    "planck": Source(
        "https://irsa.ipac.caltech.edu/data/Planck/release_2/all-sky-maps/maps/component-maps/cmb/"
        "COM_CMB_IQU-smica_1024_R2.02_full.fits",
        (b"SIMPLE",),
    ),
    "authors": Source(
        "https://raw.githubusercontent.com/egarpor/sphunif/73bc838885819be5413e08fb22a3e7feb6ce92f8/data/cmb.rda",
        (b"BZh", b"\x1f\x8b", b"\xfd7zXZ", b"RD"),
    ),
}


def cached(settings: CmbSettings) -> Path | None:
    """The source's file, if it is already in ``data/``."""
    path = SOURCES[settings.source].path
    return path if path.is_file() else None


def fetch(settings: CmbSettings) -> Path:
    """The source's file in ``data/``, downloaded if it is not there yet."""
    if path := cached(settings):
        return path
    import pooch
    from rich.console import Console
    from rich.progress import DownloadColumn, Progress

    source = SOURCES[settings.source]
    url = settings.url or source.url

    def download(url: str, partial: str, _: object) -> None:
        columns = *Progress.get_default_columns(), DownloadColumn()
        with Progress(*columns, console=Console(stderr=True)) as progress:
            bar = _Bar(progress, source.path.name)
            pooch.HTTPDownloader(progressbar=bar, chunk_size=1 << 16, timeout=30)(url, partial, None)
        # A proxy's login page must not be kept as the data.
        with Path(partial).open("rb") as file:
            if not file.read(8).startswith(source.starts):
                raise OSError(f"the answer is not a {source.path.suffix} file")

    try:
        pooch.retrieve(url, known_hash=None, fname=source.path.name, path=CACHE, downloader=download)
    except OSError as error:
        raise ValueError(
            f"Could not download the CMB input ({_reason(error)}). Get {url} and save it as "
            f"{source.path.resolve()}, or set cmb_input to a map or a file of coefficients."
        ) from None
    return source.path


def _reason(error: OSError) -> str:
    import requests

    if isinstance(error, requests.HTTPError) and error.response is not None:
        return f"the server answered {error.response.status_code}"
    return "no connection, or it broke off" if isinstance(error, requests.RequestException) else str(error)


class _Bar:
    """A rich progress bar behind the interface that pooch expects."""

    total = 0

    def __init__(self, progress: "Progress", name: str) -> None:
        self.progress, self.task = progress, progress.add_task(name)

    def update(self, size: int) -> None:
        self.progress.update(self.task, total=self.total or None, advance=size)

    def reset(self) -> None:
        self.progress.reset(self.task)

    def close(self) -> None:
        self.progress.refresh()
