"""Running the workflow from Python."""

import json
import os
import re
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from hdsim.catalog.spec import digest
from hdsim.config.fields import check_output
from hdsim.config.layers import Sources, merge, name_of
from hdsim.core.checks import check_count
from hdsim.pipeline.lock import locked
from hdsim.project import portable, snakefile
from hdsim.results.frames import Run

# Of all that Snakemake prints, the lines to pass on.
_WARNINGS = r"Warning: |Cells: .*\(see |\d+ file\(s\) of an earlier"
_PROGRESS = (
    rf"{_WARNINGS}|\[[#.]{{30}}\]|Simulating |Stage \d|Cells: |SLURM run|Trying to restart"
    r"|(?:Tables|Rates|Estimates|Solutions|Report): "
)


def run(
    config: Mapping[str, Any] | str | os.PathLike[str],
    *,
    cores: int | None = None,
    output: str | os.PathLike[str] | None = None,
    profile: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Run:
    """Run a config with Snakemake, and return its results.

    It writes the same tables, figures and report as ``snakemake`` does, and simulates only what is not yet
    stored.

    Parameters
    ----------
    config : mapping or path
        A config or a single study. The paths in a mapping start from the working directory, and its study is
        named "study" unless it has a ``name``.
    cores : int, optional
        By default, all.
    output : path, optional
        The folder that gets results/ and figures/. By default the config's, or the working directory.
    profile : path, optional
        A Snakemake profile, to run on a cluster.
    progress : bool
        Whether to show the progress. Warnings are shown either way.

    Returns
    -------
    Run

    Raises
    ------
    ValueError
        With the cause, if the config is refused or the run fails. `Run` opens whatever it did finish.
    """
    count = "all" if cores is None else check_count("cores", cores, 1, 10**6)
    if isinstance(config, Mapping):
        written = output or config.get("output", ".")
        config = _as_json(config)
    elif isinstance(config, str | os.PathLike):
        written = output or merge(Sources([Path(config)])).top[0].get("output", ".")
    else:
        raise ValueError(f"config must be a mapping or a path, got {config!r:.60}")
    if not isinstance(written, str | os.PathLike):
        written = getattr(written, "text", str(written))  # YAML reads a name like 2026 as a number
    folder = Path(written)
    try:
        check_output(str(folder))
    except ValueError as error:
        raise ValueError(f"output: {error}") from None

    # Snakemake ends with this process, and no other call replaces the config or the results meanwhile.
    with locked(folder / "results", ".caller") as variables:
        file = _written(config, folder) if isinstance(config, Mapping) else Path(config)
        status, text = _follow(_command(file, folder, count, profile), variables, progress)
        if not status:
            return Run(folder)

    errors = [line.removeprefix("Error: ") for line in text.splitlines() if line.startswith("Error: ")]
    cause = "\n".join(dict.fromkeys(errors)) or f"Snakemake failed:\n{text[-2000:]}"
    if isinstance(config, Mapping):
        cause = "\n".join(_without_file(line, portable(file)) for line in cause.splitlines())
    raise ValueError(cause)


def _command(file: Path, folder: Path, cores: int | str, profile: str | os.PathLike[str] | None) -> list[str]:
    """Build the Snakemake command that runs a config file, with its outputs in `folder`."""
    command = [sys.executable, "-m", "snakemake", "--snakefile", snakefile(), "--cores", str(cores)]
    command += ["--profile", os.fspath(profile)] if profile else []
    # hdsim has a lock of its own, which does not outlive a notebook that is restarted.
    command += ["--nolock", "--rerun-incomplete", "--configfile", portable(file)]
    return [*command, "--config", f"output={portable(folder / '_').removesuffix('_') or '.'}"]


def _without_file(line: str, file: str) -> str:
    return line.partition(": ")[2] if line.startswith(file) else line


def _as_json(config: Mapping[str, Any]) -> dict[str, Any]:
    """Turn a mapping into plain numbers, text and lists. A single study gets a name."""
    data = json.loads(json.dumps(config, default=_plain))
    return {"name": "study"} | data if "alternatives" in data else data


def _written(data: Mapping[str, Any], folder: Path) -> Path:
    """Write a mapping as a config file.

    A run sets aside the outputs of studies that its file has dropped. So mappings share a file only if they
    list the same studies, and one's outputs never displace another's.
    """
    studies = data.get("studies", data)
    names = [name_of(study) for study in (studies if isinstance(studies, list) else [studies])]
    file = folder / "results/work/configs" / f"{digest(names)}.yaml"
    file.parent.mkdir(parents=True, exist_ok=True)
    # Quoted, so that no text is read back as a number.
    dumper = type("Dumper", (yaml.SafeDumper,), {})
    yaml.add_representer(
        str, lambda to, text: to.represent_scalar("tag:yaml.org,2002:str", text, '"'), dumper
    )
    file.write_text(yaml.dump(data, Dumper=dumper, sort_keys=False, allow_unicode=True), encoding="utf-8")
    return file


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, range) or hasattr(value, "tolist"):
        return list(value) if isinstance(value, range) else value.tolist()
    advice = ""
    if callable(value):
        advice = ". Jobs are other processes, so put the function in a file, name that under 'plugins', and "
        advice += "give the function's name here. In a notebook, %%writefile makes the file"
    raise ValueError(f"a config holds only numbers, text, lists and mappings, got {value!r:.60}{advice}")


def _follow(command: list[str], variables: dict[str, str], show: bool) -> tuple[int, str]:
    """Passes the output on through `sys.stderr`, which is what a notebook shows."""
    live = sys.stderr.isatty() or "ipykernel" in sys.modules
    environment = os.environ | variables | {"PYTHONIOENCODING": "utf-8", "HDSIM_REDRAW": "1" * live}
    environment.pop("MPLBACKEND", None)  # a notebook's works only within it
    pipes: dict[str, Any] = {
        "stdin": subprocess.DEVNULL,
        "stdout": subprocess.PIPE,
        "stderr": subprocess.STDOUT,
    }
    shown, lines = _PROGRESS if show else _WARNINGS, []
    with subprocess.Popen(command, env=environment, process_group=0, **pipes) as process:
        assert process.stdout
        try:
            for line in _lines(process.stdout):
                lines.append(line)
                if re.match(shown, line):
                    print(line, end="", file=sys.stderr, flush=True)
        except BaseException:
            os.killpg(process.pid, signal.SIGINT)  # as Ctrl-C does in a terminal
            process.communicate()
            raise
    return process.returncode, "".join(lines)


def _lines(pipe: Any) -> Iterator[str]:
    """At once, also those that end in a carriage return, for which a text file would wait."""
    rest = b""
    while chunk := pipe.read1():
        *whole, rest = re.split(rb"(?<=[\r\n])", rest + chunk)
        yield from (line.decode(errors="replace") for line in whole)
