"""What the paper prints, why much of it cannot be recovered, and its slips."""

TABLES = {"us": "Table 1", "sweden": "Table 2", "china": "Table 4"}
# T1, T2, T3, gamma1, gamma2, sigma.
ESTIMATES = {
    "us": (0.0219, 0.0223, 0.0035, 0.0110, 0.0645, 0.2571),
    "sweden": (0.0433, 0.0139, 0.0012, 0.7874, 0.1904, 0.1872),
    "china": (0.0609, 0.0192, 0.0142, 0.1977, 0.5599, 0.3747),
}
US_ERRORS = (0.0014, 0.0013, 0.0009, 0.0047, 0.0355, 0.0916)
US_ACRES_PER_HEAD = 7.45
# Percent changes without trade: L1, L2, L3, y1 (printed as "above 9"), y2, y3.
NO_TRADE = (8.19, -11.10, 2.26, 9.0, -7.56, 4.49)

REASONS = {
    "T": "the paper reports no weights for the nine series, and they decide the answer",
    "gamma": "the weights depend on units and on a scaling that the paper does not report",
    "sigma": "the weights of the series are not reported; output pushes sigma to 1, shares to 0",
}
DIFFERENCES = (
    "The paper gives no weights for its nine series. Here the six shares are multiplied by W, and "
    "W decides the answer. W = 10 brings the growth rates nearer to the published ones, but it was "
    "chosen after seeing them, so that is no replication.",
    "In the US data services gain on manufacturing both in share and in real output, which a CES "
    "with sigma below 1 cannot produce. Fitting output pushes sigma to 1, and fitting shares to 0.",
    "The paper sets all first productivities to 1, so its gammas and its dynamics depend on the "
    "units of money and land. Taken literally its US setting is infeasible, as checked below, so "
    "its computation must hold a scaling that it does not report. Here first productivities are "
    "set from first-year labour shares and output, which makes results free of units.",
    "Factor shares for Sweden and China, China's depreciation and Sweden's capital are not "
    "published, and are assumed here. US depreciation is 0.04, where the paper has 0.2. Our "
    "employment includes the self-employed. The data of Table 3 are not at hand.",
)

ERRATA = (
    (
        "Equation 2.34",
        "Factors (I2/c2)^(1/sigma); the return holds I2^(-1/sigma) and this year's productivity",
        "No such factors; the return holds (I/I2)^(1/sigma) and next year's productivity",
        "On the test economy's optimum the printed sides differ by a factor of up to 267",
    ),
    (
        "Equation 2.36",
        "The same factor",
        "beta^t K(t+1) / C(t) tends to 0",
        "Capital's shadow price is 1/C",
    ),
    (
        "Section 3.2, second objective",
        "Minus rho times the lagged model value",
        "Plus",
        "On data without noise the printed objective is not least at the true parameters",
    ),
    (
        "Equations 6.1 and 6.2",
        "Output plus net exports",
        "Output minus net exports",
        "The printed sign reverses the paper's own counterfactual",
    ),
    ("After 2.18", "f - I3", "f - I1", "Agriculture's resource constraint"),
    (
        "Before 2.33",
        "(1 - gamma2) alpha2 / ((1 - gamma3) alpha3)",
        "gamma2 (1 - alpha2) / (gamma3 (1 - alpha3))",
        "1.020 in the test economy's first period, against 0.997 as printed",
    ),
    ("Sections 2.4 and 3.1.2", "Cite 2.23 to 2.25", "2.34 to 2.36", "Those cited are identities"),
    (
        "Introduction",
        "Services grow 0.03% (US) and 0.01% (Sweden); Sweden's largest weight is manufacturing's",
        "0.35% and 0.12%; agriculture's",
        "Tables 1 to 3",
    ),
    (
        "Section 5",
        "Agriculture grows half as fast as in Herrendorf et al.",
        "Two thirds",
        "Table 3",
    ),
    (
        "Sections 5.1 and 7",
        "The gammas are investment shares",
        "Those shares are the value-added shares",
        "The gammas change with the units of capital and land",
    ),
    ("Section 6", "11.10 splits into 8.19 and 2.26", "These add up to 10.45", "Arithmetic"),
    (
        "Section 6",
        "The two paths coincide before period 15",
        "Foreseen trade changes saving earlier",
        "Capital differs by 1.7% in 1991",
    ),
    (
        "Appendix B",
        "Undo the scaling with 10^(3 (1 - alpha))",
        "10^(3 alpha)",
        "Output has degree alpha in capital; harmless, as anchoring cancels it",
    ),
)
