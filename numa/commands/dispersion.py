"""The command `numa dispersion`, which tabulates and draws the dispersion relation of each method."""

from pathlib import Path

from numa.commands import Parser


def main(words: list[str]) -> None:
    from numa.core.mpi import world
    from numa.settings.declaration import declarations
    from numa.settings.groups import MeshSettings, MethodSettings

    if not world().is_root:
        return
    degree = declarations(MeshSettings)["degree"]
    quadrature = declarations(MethodSettings)["quadrature"]
    parser = Parser(
        prog="numa dispersion",
        description="Tabulate and draw the dispersion and dissipation of gravity waves in CG, DG and each compatible "
        "family, from their discrete operators.",
    )
    parser.add_argument("--degree", type=int, default=2, metavar="N", help="as mesh.degree; by default 2")
    parser.add_argument(
        "--quadrature", choices=quadrature.choices, default=quadrature.default, help="by default %(default)s"
    )
    parser.add_argument(
        "-o", "--output", type=Path, default="dispersion.png", metavar="FILE", help="by default %(default)s"
    )
    arguments = parser.parse_args(words)
    if not degree.minimum <= arguments.degree <= degree.maximum:
        parser.error(f"--degree cannot be {arguments.degree}; make it {degree.range_description}")
    from numa.tools.dispersion import compare_methods, format_table
    from numa.tools.plot import save
    from numa.tools.plot.dispersion import draw_dispersion

    curves, notes = compare_methods(arguments.degree, arguments.quadrature == "exact")
    title = f"Gravity waves at degree {arguments.degree}, with {arguments.quadrature} quadrature"
    save(draw_dispersion(curves, title), arguments.output)
    print(
        title, format_table(curves), *(f"note: {note}" for note in notes), f"picture is in {arguments.output}", sep="\n"
    )
