from pathlib import Path
from typing import Annotated

import typer

from hotboxlab.core.files import refuse_inputs

from ..options import Json, Report, Units, UnitSystem


def model(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A model file (TOML).", show_default=False)],
    as_json: Json = False,
    units: Units = UnitSystem.si,
    report: Report = None,
    plot: Annotated[
        Path | None, typer.Option("--plot", metavar="FILE", help="Write the plots as PNG, SVG or PDF.")
    ] = None,
) -> None:
    """Predict heat losses from a model file, to hold beside measurements.

    The file's `model` key says what it describes: a thermal network, a wall, a 2-D section, a doorway, a
    door over a year, savings, or a score of materials. `hotbox init examples DIR` writes a commented
    example of each into DIR/models. The shortest is:

    \b
      model = "wall"
      layer = [{material = "XPS", thickness = "50 mm"}]

    Example: hotbox model wall.toml --report wall.html
    """
    from ..models import predict
    from ..terminal import print_json, show

    refuse_inputs([report, plot], [file])
    prediction = predict(file)
    if plot:
        from ..models.pictures import write_plots

        write_plots(plot, prediction.plots, units)
    if report:
        from ..report.page import write_page

        sections = prediction.sections("Results", units)
        write_page(report, prediction.title, sections, units=units, sources=[file])
    if as_json:
        print_json(prediction)
    else:
        show(prediction.sections(units=units), units)
        if report:
            print(f"Wrote {report}.")
