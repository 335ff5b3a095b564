"""numa dispersion."""

from pathlib import Path

from numa.commands import Parser


def main(words: list[str]) -> None:
    from numa.parallel import world
    from numa.settings.declaration import declarations
    from numa.settings.groups import Mesh, Method

    if not world().leads:
        return
    degree = declarations(Mesh)["degree"]
    quadrature = declarations(Method)["quadrature"]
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
    given = parser.parse_args(words)
    if not degree.least <= given.degree <= degree.most:
        parser.error(f"--degree cannot be {given.degree}; make it {degree.range}")
    from numa.dispersion import compare, table
    from numa.plot import save
    from numa.plot.dispersion import draw_dispersion

    curves, notes = compare(given.degree, given.quadrature == "exact")
    title = f"Gravity waves at degree {given.degree}, with {given.quadrature} quadrature"
    save(draw_dispersion(curves, title), given.output)
    print(title, table(curves), *(f"note: {note}" for note in notes), f"picture is in {given.output}", sep="\n")
