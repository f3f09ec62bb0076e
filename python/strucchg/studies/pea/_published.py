"""What Rubini and Moro (2019) print, how near we should come with 1,000 draws, and their slips."""

SOURCE = 'Loris Rubini and Alessio Moro, "Stochastic Structural Change", October 2019'

# Table 1: the value, then for trends their spread over draws and the tolerance.
PARAMETERS = {
    "alpha": 0.3,
    "theta": 0.3,
    "beta": 0.99,
    "delta": 0.15,
    "rho": 0.9,
    "sigma_a": 0.0035,
    "sigma_m": 0.0116,
    "sigma_s": 0.00001,
}
PREFERENCES = {
    "mu": 0.8478,
    "omega_a": 0.021,
    "omega_m": 0.169,
    "omega_s": 0.810,
    "cbar_a": -0.2730,
    "cbar_s": 2.2714,
}
TRENDS = {
    "A_a": (-1.0137, 0.047, 0.015),
    "A_m": (-1.8271, 0.021, 0.01),
    "A_s": (0.0348, 0.045, 0.02),
    "g_a": (0.0001, 0.00015, 0.0001),
    "g_m": (0.0024, 0.00007, 0.00005),
    "g_s": (-0.0025, 0.00015, 0.00005),
}

MOMENTS = {
    "real": "Real consumption",
    "p_a": "Price of agriculture",
    "p_s": "Price of services",
    "c_a": "Agriculture, relative",
    "c_m": "Manufacturing, relative",
    "c_s": "Services, relative",
}
DATA_MOMENTS = (0.0180, 0.0198, 0.0154, 0.9827, 2.0604, 1.1876)
TABLE_2 = (0.0190, 0.0192, 0.0184, 0.2529, 0.4856, 1.5128)
TABLE_3 = (0.0139, 0.0192, 0.0184, 1.2190, 0.6103, 1.1684)
HOMOTHETIC_SERVICES = {1947: 0.78, 2010: 0.81}

# Early, late, dummy, its standard error, and the dummy's tolerance.
TABLE_4 = {
    "c_a": (0.0037, 0.0057, 0.0020, 3e-5, 0.0004),
    "c_m": (0.0089, 0.0094, 0.0005, 9e-5, 0.0003),
    "c_s": (0.0320, 0.0250, -0.0070, 2e-4, 0.001),
}

# Mean, spread, percent significant, and the mean's tolerance.
TABLE_5 = {
    "constant": (0.5656, 4.8075, 65, 0.6),
    "f": (-0.2793, 0.0133, 100, 0.003),
    "z_a": (0.2544, 9.6322, 66, 1.2),
    "z_m": (-0.3227, 1.7727, 86, 0.15),
    "z_s": (1.2679, 0.2178, 100, 0.03),
    "f^2": (-0.0518, 0.0048, 100, 0.002),
    "z_a^2": (0.1497, 4.9162, 64, 0.6),
    "z_m^2": (-0.0212, 0.9114, 63, 0.08),
    "z_s^2": (0.5422, 0.0899, 100, 0.05),
}
RESIDUAL_VARIANCE, R_SQUARED, SUCCESS = (3e-10, 1e-10), (1.0, 4e-6), 0.984

LOW_VOLATILITY = (
    "every absolute volatility of consumption is 7 to 13% below the paper's, and neither "
    "averaging quarters nor another HP parameter explains it"
)
FLAT_FIT = "the fit is nearly flat along one direction, and the paper's data and weights differ"

ERRATA = (
    (
        "Table 1",
        "Output exponent 0.3, with A_m = -1.8271 and g_m = 0.0024",
        "These trends need the exponent 0.7, with an income share of 0.3",
        "With 0.3 they give spending of 0.26 in 1947, not 1. With 0.7 all six trends and most of "
        "Table 5 are matched. That the exponents were swapped is our inference.",
    ),
    (
        "Section 5",
        "8.106 is chain-weighted real growth",
        "It is the growth of spending deflated by the price of manufactures",
        "BEA's data give 8.111 on that measure, and 3.46 chained.",
    ),
    ("Equation 4", "No omega_m", "Multiply the right side by omega_m", "The budget constraint."),
    ("Table 1", "delta = 0.15", "0.015", "The text says 6% a year; 0.015 reproduces Table 5."),
    ("Section 5", "g_a = 0.001", "0.0001", "Table 1, and the price targets."),
    ("Section 5", "A_m = -1.18", "-1.8271", "The price targets imply A_m - A_a = -0.81."),
    ("The algorithm", "The first eta has 8 entries", "9", "There are nine regressors."),
    (
        "Tables 2 and 3",
        "The last three rows are standard deviations",
        "They are ratios to the first row",
        "Table 4 divided by 0.019, and BEA's data.",
    ),
    (
        "Table 5",
        "Residual variance 3e-10",
        "About 1e-5; probably a variance that was squared again",
        "A spread of 4e-6 in R-squared is impossible with 3e-10.",
    ),
    (
        "Section 5",
        "Quarters are made annual, but not how",
        "One quarter stands for each year",
        "That gives price volatilities of 0.0192 and 0.0184; means give 0.0169 and 0.0162.",
    ),
    (
        "The algorithm",
        "lambda is in (0, 1], and once called the weight on new estimates",
        "It is in [0, 1), and is the weight on the old guess",
        "With lambda = 1 the guess never moves.",
    ),
    (
        "Equation 12",
        "No expectation; the balanced-growth argument subtracts (1 - delta) K",
        "A conditional expectation; add (1 - delta) K",
        "Equations 10 and 11.",
    ),
    (
        "Section 5",
        "0.26, 0.51 and 1.56, in Table 3",
        "Table 2, which shows 0.2529, 0.4856 and 1.5128",
        "The text and the table disagree.",
    ),
    (
        "Section 5",
        "0.14 against 0.18; 84% of the volatility of the price of services; shares of value added",
        "0.014 against 0.018; 119%; shares of spending",
        "Tables 2 and 3, and the description of the data.",
    ),
)
