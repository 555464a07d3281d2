"""The `napari-fourier` command. Only opening the viewer loads Qt."""

import difflib
import io
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from tqdm import tqdm

from .files.paths import FORMATS
from .files.recipes import Recipe
from .filtering.analysis.spectrum import VIEWS, Spectrum
from .filtering.engine.chain import DTYPE
from .filtering.step import Step

#: The exit code when nothing could be started. It is 1 when some files failed.
USAGE = 2

app = typer.Typer(
    help="Filter images by frequency. Plain `napari-fourier [FILE]` opens the viewer.",
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Inputs = Annotated[
    list[str],
    typer.Argument(help="Files, folders or globs: TIFF, PNG, JPEG, npy, Zarr.", metavar="INPUT..."),
]
Output = Annotated[Path, typer.Option("--output", "-o", help="The folder for the results.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace results that exist.")]
Resume = Annotated[bool, typer.Option("--resume", help="Skip files that are already done.")]
Dtype = Annotated[
    str | None,
    typer.Option(help=f"One of {', '.join(DTYPE.options)}. Integers are rounded and clipped."),
]
Format = Annotated[
    str | None,
    typer.Option(help=f"One of {', '.join(FORMATS)}. By default, PNG and JPEG become TIFF."),
]
Scheduler = Annotated[
    str | None, typer.Option(help="Compute on this dask.distributed scheduler.", metavar="ADDRESS")
]


@app.command()
def apply(
    recipe: Annotated[Path, typer.Argument(help="A saved recipe.")],
    inputs: Inputs,
    output: Output,
    overwrite: Overwrite = False,
    resume: Resume = False,
    dtype: Dtype = None,
    format: Format = None,
    spacing: Annotated[
        str | None,
        typer.Option(
            help="The pixel size in the recipe's unit, for files that have none.",
            metavar="[DZ,]DY,DX",
        ),
    ] = None,
    scheduler: Scheduler = None,
) -> None:
    """Run a saved recipe on each image."""
    options = {"dtype": dtype, "format": format, "spacing": _sizes(spacing)}
    _run(Recipe.load(recipe), inputs, output, overwrite, resume, scheduler, **options)


@app.command()
def denoise(
    inputs: Inputs,
    output: Output,
    sensitivity: Annotated[
        float, typer.Option(help="From 0 to 1. More finds fainter peaks.")
    ] = 0.5,
    overwrite: Overwrite = False,
    resume: Resume = False,
    dtype: Dtype = None,
    format: Format = None,
    scheduler: Scheduler = None,
) -> None:
    """Find periodic noise in each plane, and remove it."""
    from .filtering.healing import Denoise

    options = {"dtype": dtype, "format": format}
    _run(Denoise(sensitivity), inputs, output, overwrite, resume, scheduler, **options)


@app.command()
def spectrum(
    inputs: Inputs,
    output: Output,
    kind: Annotated[str, typer.Option(help=f"One of {', '.join(VIEWS)}.")] = "log-magnitude",
    border: Annotated[str, typer.Option(help="One of none, hann, tukey, periodic.")] = "none",
    overwrite: Overwrite = False,
    resume: Resume = False,
    format: Literal["tiff", "npy", "zarr"] | None = None,
    scheduler: Scheduler = None,
) -> None:
    """Write the centred spectrum of each plane."""
    _run(Spectrum(kind, border), inputs, output, overwrite, resume, scheduler, format=format)


def main(arguments: Sequence[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else list(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console may not know a file name's letters
        sys.stdout.reconfigure(errors="backslashreplace")
    commands = [command.__name__ for command in (apply, denoise, spectrum)]
    try:
        if arguments and (arguments[0] in commands or arguments[0].startswith("-")):
            app(arguments, prog_name="napari-fourier")
        else:
            sys.exit(_open_viewer(arguments, commands))
    except ValueError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(USAGE)


def _open_viewer(arguments: Sequence[str], commands: Sequence[str]) -> int:
    path = Path(arguments[0]) if arguments else None
    if path is not None and not path.exists():
        close = difflib.get_close_matches(arguments[0].lower(), commands, 1)
        hint = f"Did you mean {close[0]}?" if close else f"The commands are {', '.join(commands)}."
        raise ValueError(f"{path} is neither a file nor a command. {hint}")
    if len(arguments) > 1:
        raise ValueError(
            f"The viewer opens one file, but was given {len(arguments)} arguments. "
            f"For a batch, start with one of {', '.join(commands)}."
        )
    from .launch import launch

    return launch(path)


def _run(
    step: Step,
    inputs: Sequence[str],
    output: Path,
    overwrite: bool,
    resume: bool,
    scheduler: str | None,
    **options: Any,
) -> None:
    from .files.batch import run_batch  # dask and the decoders would slow down --help

    options |= {"overwrite": overwrite, "resume": resume, "scheduler": scheduler}
    layout = "{percentage:3.0f}%|{bar:30}| {elapsed}<{remaining} {desc}"
    with tqdm(total=1, bar_format=layout, leave=False, miniters=0) as bar:

        def show(share: float, source: Path) -> None:
            bar.set_description_str(source.name, refresh=False)
            bar.update(share - bar.n)

        try:
            report = run_batch(step, inputs, output, progress=show, **options)
        except KeyboardInterrupt:
            bar.write("Interrupted. Add --resume to go on from here.", file=sys.stderr)
            raise
    print(report.summary)
    raise typer.Exit(0 if report.ok else 1)


def _sizes(text: str | None) -> list[float] | None:
    try:
        sizes = None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise ValueError(f"--spacing is {text!r}, but must be like 0.1,0.1 or 2,0.1,0.1.") from None
    return sizes * 2 if sizes and len(sizes) == 1 else sizes
