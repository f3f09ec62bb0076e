"""The text and tables of the study's report."""

from __future__ import annotations

from strucchg.reports import Report
from strucchg.studies.strap import _figures
from strucchg.studies.strap._claims import claims
from strucchg.studies.strap._development_report import add_development
from strucchg.studies.strap._methods import compare_methods
from strucchg.studies.strap._solutions import Solutions

_ERRATA = (
    (
        "Footnote 19",
        "Spending growth to the power theta equals beta (1 + r) times the ratio of mean "
        "elasticities",
        "It holds for real consumption, not for spending",
        "A direct optimum misses the printed equation by 0.027, the corrected one by 2e-15",
    ),
    (
        "Equation 24",
        "One rate is subtracted from the rental rate (partly legible)",
        "Subtract both depreciation and time preference; the price of consumption is E/C",
        "Only then does it reduce to equation 10 when all elasticities are 1",
    ),
    (
        "Section 4.1, pseudo-BGP",
        "A productivity level appears, and a fractional exponent (partly legible)",
        "No level; the exponent is theta - 1",
        "The steady state of the two laws of motion",
    ),
    (
        "Section 4.1, step 1",
        "The relative price of investment rises",
        "It falls, by 0.16% to 0.52% a year",
        "Figure 2 here, and the paper's section 4.3",
    ),
    (
        "Section 3.2",
        "The utility weight grows in the limit",
        "It shrinks when theta > 1; it need only grow more slowly than time preference",
        "The weight is a growing index to the power 1 - theta",
    ),
    (
        "Section 4.2",
        "beta = 0.99 gives 6.1% interest",
        "6.49%; 6.1% needs beta = 0.99364",
        "Probably rounding",
    ),
    (
        "Section 4.3",
        "Manufacturing rises 10 points in the data and 16 in the model, then falls 18 in the data",
        "16 in the data and 10 in the model; the fall is 21",
        "The levels that the paper quotes",
    ),
)


def build_report(solutions: Solutions) -> Report:
    """Sections 4.3 to 4.5 of the paper."""
    path, (year, height) = solutions.paths["benchmark"], solutions.peak()
    report = Report(
        "The stable transformation path",
        source="Buera, Kaboski, Mestieri and O'Connor (2020), NBER Working Paper 27731",
        summary=f"Manufacturing peaks at {height:.1%} of value added in {year}. Growth goes from "
        f"{solutions.value('growth', 1900):.1%} in 1900 to {solutions.value('growth', 2000):.1%} "
        "in 2000.",
    )
    report.section("The stable path")
    report.text(
        "One equilibrium joins the balanced growth path of the far past to that of the far future, "
        "and it takes no initial capital. The paper does not say in which year all productivities "
        "equal 1; 2000 fits its published shares, and is the default of t0. Cutting off the past "
        f"and the future costs a relative error of about {path.horizon_error:.0e}."
    )
    _figures.transformation(report, solutions)
    _figures.growth_dynamics(report, solutions)
    report.section("Off the path")
    report.text(
        "After a jump in productivity, the gap in capital to the new stable path halves in "
        f"{solutions.jump.half_life:.1f} years."
    )
    _figures.productivity_jump(report, solutions)
    _figures.convergence(report, solutions)
    report.section("Alternative models")
    for variant, reason in solutions.left_out.items():
        report.note(f"{_figures.VARIANT_LABELS[variant]} is left out at these parameters. {reason}")
    _figures.alternatives(report, solutions)
    _limits_table(report, solutions)
    report.claims(claims(solutions))
    compare_methods(report, solutions)
    add_development(report, solutions)
    report.errata(_ERRATA)
    return report


def _limits_table(report: Report, solutions: Solutions) -> None:
    rows = [
        (_figures.VARIANT_LABELS[variant], side, limit)
        for variant, limits in solutions.limits.items()
        for side, limit in zip(("past", "future"), limits, strict=True)
    ]
    rates = {
        "Investment rate": "investment_rate",
        "Consumption growth": "growth_consumption",
        "Interest rate": "interest_rate",
    }
    fields = {"k": "k", "c": "c", **rates}
    report.table(
        "asymptotes",
        "The asymptotic growth paths, in closed form",
        {
            "Model": [model for model, _, _ in rows],
            "Far": [side for _, side, _ in rows],
            **{title: [getattr(row[2], field) for row in rows] for title, field in fields.items()},
        },
        formats={"k": ".3f", "c": ".3f", **dict.fromkeys(rates, ".2%")},
    )
