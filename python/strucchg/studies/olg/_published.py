"""The paper's figures and slips."""

from __future__ import annotations

SOURCE = (
    "A. Mennuni (2013), “Labor Force Composition and Aggregate Fluctuations”, "
    "EUI Working Paper MWP 2013/12"
)
NEEDS_DATA = "rests on the author's CPS extract and its one history of shocks, neither published"

#: Table 1: shares of hours in 1967-83 and 1984-2010, volatility, and its ratio. The printed
#: volatilities of the two education groups are swapped back.
HOURS_FACTS = {
    "young": (30.11, 20.39, 2.37, 91.82),
    "prime": (58.35, 70.72, 1.36, 79.12),
    "old": (11.54, 8.89, 1.87, 87.08),
    "women": (33.88, 42.19, 1.29, 70.50),
    "men": (66.12, 57.81, 1.87, 90.38),
    "low": (81.69, 70.36, 1.90, 82.13),
    "high": (18.31, 29.64, 1.16, 99.72),
}

#: Table 3, for both sexes, men and women.
FRISCH = {
    "all": (2.0, 2.6, 1.2),
    "young": (2.2, 2.9, 1.3),
    "prime": (1.9, 2.5, 1.1),
    "old": (2.2, 2.8, 1.3),
    "high": (0.70, 0.9, 0.4),
    "low": (2.5, 3.2, 1.4),
}

REMOVED = {
    "original": "original",
    "none": "all trends removed",
    "no_gender": "gender trend removed",
    "no_age": "age trend removed",
    "no_education": "education trend removed",
}

_VOLATILITY = {
    "none": (1.53, 1.42, 1.00, 1.28),
    "no_gender": (1.76, 1.59, 1.01, 1.25),
    "no_age": (1.75, 1.59, 0.98, 1.25),
    "no_education": (1.62, 1.50, 1.00, 1.27),
}
_RATIOS = {
    "none": (30.5, -16.8, 1.0, 4.8),
    "no_gender": (11.2, -2.8, 2.0, 2.5),
    "no_age": (6.2, -3.4, -1.0, 2.5),
    "no_education": (19.9, -11.1, 1.0, 3.9),
}
_WINDOWS = ("1967-1976", "1967-1983", "1984-2000", "2000-2010")
SHARE_OF_MODERATION = "share of the moderation"

#: The model's figures in Table 2 and Tables 5 to 9, by table and row.
TABLES: dict[str, dict[str, float]] = {
    "2": {"women over men": 0.6, "prime over young and old": 0.8, "high over low education": 0.6},
    "5": dict(zip(("1967-2010", *_WINDOWS), (1.29, 1.81, 1.64, 0.99, 1.22), strict=True)),
    "6": {
        "consumption, relative volatility": 0.6,
        "investment, relative volatility": 4.4,
        "hours, relative volatility": 0.5,
        "consumption, correlation": 0.61,
        "investment, correlation": 0.87,
        "hours, correlation": 0.91,
    },
    "7-8": {
        f"{REMOVED[scenario]}, {window}": value
        for scenario, values in _VOLATILITY.items()
        for window, value in zip(_WINDOWS, values, strict=True)
    },
    "9": {
        f"{REMOVED[scenario]}, {column}": value
        for scenario, values in _RATIOS.items()
        for column, value in zip(
            (SHARE_OF_MODERATION, _WINDOWS[0], *_WINDOWS[2:]), values, strict=True
        )
    },
}
#: Tables 10 and 11: the coefficient, its Newey-West error and its p-value.
REGRESSIONS = {
    "10": {"non-prime population": (0.038, 0.015, 0.019), "constant": (-0.002, 0.005, 0.75)},
    "11": {
        "non-prime population": (-0.022, 0.026, 0.399),
        "low-educated hours": (0.002, 0.065, 0.976),
        "male hours": (0.094, 0.068, 0.178),
        "constant": (-0.039, 0.013, 0.070),
    },
}

ERRATA = (
    ("(2)", "the cdf of the gain from college", "the normal cdf of its log",
     "The cost of college is log-normal in (1)."),
    ("(13)", "A_i inside the sum", "z_i", "Differentiate (10) and (11)."),
    ("(16)", "no constant, with a curvature of 1.0 for low-educated men",
     "1 subtracted in the numerator",
     "The printed form is undefined at 1. The constant is our rule, and it moves the gain from "
     "college."),
    ("(17)", "housework subtracted from hours", "added", "It uses up time in (8) and (16)."),
    ("Equilibrium condition 5", "today's assets with next year's masses", "today's masses",
     "Only then does the goods market clear."),
    ("Calibration", "alpha is tied to the labour share", "it weights capital", "See (10)."),
    ("Calibration", "K/Y of 2.26, interest of 0.04, saving of 0.14", "they cannot all hold",
     "By (14), K/Y of 2.26 gives interest of 0.078 and saving of 0.158."),
    ("Table 1", "volatility of 1.16 for the low educated, 1.90 for the high", "the reverse",
     "The text, Table 2 and public CPS data all say so."),
    ("Table 3", "weighted by mass", "its first row seems weighted by hours",
     "For the low educated, 2.5 is not the mean of 3.2 and 1.4."),
    ("Tables 3 and 4", "both hold", "not with observed hours",
     "Together they have graduates work 40-45% less than others."),
    ("Footnote 30", "micro studies find women less elastic", "more elastic", "See footnote 9."),
    ("Table 11", "a constant of -0.039, error 0.013, p-value 0.070", "one of the three is wrong",
     "The t statistic would be -3."),
    ("(C.6)-(C.8)", "group i's wage with group 1's hours", "the base group's wage",
     "Only then are simulated shocks recovered exactly."),
    ("(C.12)", "determines seven factors", "five combinations of them",
     "The dummies have rank 5; we take the solution of least norm."),
    ("(C.13)", "the logs of the factors are AR(1)", "the factors are logs already", "See (15)."),
    ("Table C.13", "covariances labelled by sex, education, age", "sex, age, education",
     "The three sums of factors must have one variance, which they do only when relabelled."),
    ("Table C.13", "a covariance matrix", "not positive semidefinite",
     "Rounding a matrix of rank 6 left two negative eigenvalues; we set them to 0."),
)  # fmt: skip
