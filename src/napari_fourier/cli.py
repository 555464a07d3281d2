"""The `napari-fourier` command. Only opening the viewer loads Qt."""

import difflib
import inspect
import io
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from tqdm import tqdm
from typer import Argument, Exit, Option, Typer

from . import __version__
from .files.suffixes import FORMATS
from .filtering.analysis.spectrum import VIEWS, Spectrum
from .filtering.destriping import Destripe
from .filtering.engine.chain import DTYPE
from .filtering.healing import Denoise
from .filtering.parameters import Choice
from .filtering.step import Step

#: The exit code when nothing could be started. It is 1 when some files failed.
USAGE = 2
#: The formats that can hold a spectrum.
FOR_FLOATS = [name for name in FORMATS if name not in ("png", "jpeg")]

app = Typer(
    help="Filter images by frequency. Plain `napari-fourier [FILE...]` opens the viewer.",
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

INPUTS = Argument(
    help="Files, folders or globs: TIFF, PNG, JPEG, BMP, GIF, WebP, npy, Zarr, and whatever an "
    "installed napari plugin reads.",
    metavar="INPUT...",
)
RECIPE = Argument(help="A saved recipe, or a result that was made by one.")
OUTPUT = Option(..., "--output", "-o", help="The folder for the results.")
OVERWRITE = Option(False, "--overwrite", help="Replace results that exist.")
TABLE = Option(None, "--csv", help="List what was found in each plane.", metavar="FILE")
STACK = Option(False, "--stack", help="Take each folder's images for the slices of one volume.")

Command = Callable[..., None]


def _shared_options(
    inputs: list[str] = INPUTS,
    output: Path = OUTPUT,
    overwrite: bool = OVERWRITE,
    resume: bool = Option(False, "--resume", help="Skip files that are already done."),
    dtype: str | None = Option(
        None, help=f"One of {', '.join(DTYPE.options)}. Integers are rounded and clipped."
    ),
    format: str | None = Option(
        None, help=f"One of {', '.join(FORMATS)}. By default, pictures become TIFF."
    ),
    scheduler: str | None = Option(
        None, help="Compute on this dask.distributed scheduler.", metavar="ADDRESS"
    ),
    compress: bool = Option(False, "--compress", help="Compress TIFF results, without loss."),
    csv: Path | None = TABLE,
    stack: bool = STACK,
) -> None:
    """What the commands that write results hand to `run_batch`."""


def _batch_command(without: Sequence[str] = ()) -> Callable[[Command], Command]:
    """A command whose `**options` stands for the shared options, but for those named."""

    def register(command: Command) -> Command:
        *own, _ = inspect.signature(command).parameters.values()
        shared = inspect.signature(_shared_options).parameters.values()
        parameters = own + [each for each in shared if each.name not in without]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        return app.command()(command)

    return register


def _show_version(asked: bool) -> None:
    if asked:
        print(f"napari-fourier {__version__}")
        raise Exit


@app.callback()
def _before_any_command(
    version: bool = Option(False, "--version", help="Show the version.", callback=_show_version),
) -> None:
    pass


@app.command()
def check(
    inputs: list[str] = INPUTS,
    csv: Path | None = TABLE,
    overwrite: bool = OVERWRITE,
    stack: bool = STACK,
) -> None:
    """Say what is wrong with each image, and write none."""
    from .files.batch.screening import screen

    raise Exit(0 if screen(inputs, print, csv, overwrite, stack) else 1)


@_batch_command()
def apply(
    recipe: Path = RECIPE,
    spacing: str | None = Option(
        None,
        help="The pixel size in the recipe's unit, for files that have none.",
        metavar="[DZ,]DY,DX",
    ),
    **options: Any,
) -> None:
    """Run a saved recipe on each image."""
    from .files.batch.inputs import expanded
    from .files.provenance import load_recipe

    sizes = None if spacing is None else _sizes(spacing)
    _run(load_recipe(expanded(recipe)), spacing=sizes, **options)


@_batch_command()
def denoise(
    sensitivity: float = Option(0.5, help="From 0 to 1. More finds fainter peaks."),
    doubtful: bool = Option(
        False, "--doubtful", help="Also remove patterns that may be the specimen."
    ),
    **options: Any,
) -> None:
    """Find periodic noise in each plane, and remove it."""
    _run(Denoise(sensitivity, doubtful), **options)


@_batch_command()
def destripe(
    angle: float | None = Option(
        None, help="The way the stripes run: 0 is horizontal, 90 vertical. By default, found."
    ),
    strength: float = Option(
        1, help="From 0 to 2. Below 1 some stays, above 1 fainter ones go too."
    ),
    **options: Any,
) -> None:
    """Find scan lines, curtaining or faulty lines in each plane, and remove them."""
    _run(Destripe(angle, strength), **options)


@_batch_command(without=("dtype", "format", "csv"))
def spectrum(
    kind: str = Option("log-magnitude", help=f"One of {', '.join(VIEWS)}."),
    border: str = Option("none", help="One of none, hann, tukey, periodic."),
    format: str | None = Option(None, help=f"One of {', '.join(FOR_FLOATS)}."),
    **options: Any,
) -> None:
    """Write the centred spectrum of each plane."""
    if format is not None:
        format = Choice("", options={name: name for name in FOR_FLOATS}).check("format", format)
    _run(Spectrum(kind, border), format=format, **options)


def main(arguments: Sequence[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else list(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console may not know a file name's letters
        sys.stdout.reconfigure(errors="backslashreplace")
    commands = [command.__name__ for command in (check, apply, denoise, destripe, spectrum)]
    try:
        if arguments and (arguments[0] in commands or arguments[0].startswith("-")):
            app(arguments, prog_name="napari-fourier")
        else:
            sys.exit(_open_viewer(arguments, commands))
    except ValueError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(USAGE)


def _open_viewer(arguments: Sequence[str], commands: Sequence[str]) -> int:
    from .files.batch.inputs import Inputs, expanded

    paths = []
    for path in map(expanded, arguments):  # not every shell expands a pattern
        paths += [path] if path.exists() else [x.path for x in Inputs([path]).sources] or [path]
    if paths and not paths[0].exists():
        close = difflib.get_close_matches(arguments[0].lower(), commands, 1)
        hint = f"Did you mean {close[0]}?" if close else f"The commands are {', '.join(commands)}."
        raise ValueError(f"{paths[0]} is neither a file nor a command. {hint}")
    if missing := [path for path in paths if not path.exists()]:
        raise ValueError(
            f"The viewer opens files, and {missing[0]} is none. "
            f"For a batch, start with one of {', '.join(commands)}."
        )
    from .launch import launch

    return launch(*paths)


def _run(step: Step, **options: Any) -> None:
    from .files.batch import run_batch  # dask and the decoders would slow down --help

    layout = "{percentage:3.0f}%|{bar:30}| {elapsed}<{remaining} {desc}"
    with tqdm(total=1, bar_format=layout, leave=False, miniters=0, disable=None) as bar:

        def show(share: float, source: Path) -> None:
            bar.set_description_str(source.name, refresh=False)
            bar.update(share - bar.n)

        try:
            report = run_batch(step, progress=show, **options)
        except KeyboardInterrupt:
            bar.write("Interrupted. Add --resume to go on from here.", file=sys.stderr)
            raise
    print(report.summary)
    raise Exit(0 if report.ok else 1)


def _sizes(text: str) -> list[float]:
    try:
        sizes = [float(part) for part in text.split(",")]
    except ValueError:
        raise ValueError(f"--spacing is {text!r}, but must be like 0.1,0.1 or 2,0.1,0.1.") from None
    return sizes * 2 if len(sizes) == 1 else sizes
