"""The household recursions and the market clearing of the overlapping-generations economy.

Every array's shape is checked here, so the core sees only buffers of the right size. An object
serves one thread at a time, except Factors, which is never changed.
"""

from libcpp cimport bool
from libcpp.memory cimport unique_ptr
from libcpp.vector cimport vector

import numpy as np


cdef extern from "sc_core/lanes/dispatch.hpp" namespace "sc":
    void core_use_instruction_set "sc::use_instruction_set"(const char*) except +

cdef extern from "sc_core/bindings/olg_adapter.hpp" nogil:
    cdef cppclass Interrupt "sc::Interrupt":
        pass
    Interrupt on_python_signal "sc::olg::on_python_signal"()

cdef extern from "sc_core/olg/equilibrium.hpp" namespace "sc::olg" nogil:
    enum CohortField:
        kFirstAssets
    const size_t kTypes, kLogGross, kConsumption, kAssets, kValue, kHours, kLogEfficiency, kPay

    cdef cppclass CorePreferences "sc::olg::Preferences":
        vector[int] band
        vector[double] survival, curvature, log_weight
        double beta
        bool constant_frisch

    cdef cppclass CohortTables:
        size_t calendar_dates()
        double& price(size_t, size_t)
        double& log_wage(size_t, size_t)
        void set_initial(CohortField, const double*)
        void copy_lives(size_t, size_t, double*) except +
        void copy_first_entrants(size_t, double*) except +

    cdef cppclass CoreHouseholds "sc::olg::Households":
        CoreHouseholds(CorePreferences, size_t) except +
        size_t ages()
        size_t groups()
        size_t dates()
        CohortTables& level()
        CohortTables& change()
        void set_prices(size_t, size_t, double, const double*, double)
        void solve(bool) except +
        void differentiate(size_t, size_t, bool) except +

    cdef cppclass Technology:
        double alpha, delta, theta, sigma, matching_correlation
        double cost_deviation[2]

    cdef cppclass Problem:
        vector[double] exogenous, assets, masses, terminal_wages
        double terminal_interest, terminal_housework

    cdef cppclass CoreMarkets "sc::olg::Markets":
        CoreMarkets(const CorePreferences&, const Technology&, Problem) except +
        size_t dates()
        size_t groups()
        size_t block()
        CoreHouseholds& households()
        void evaluate(const double*, double*, bool) except +
        void differentiate(const double*, const double*, double*) except +
        void copy_outcomes(double*)
        void copy_outcome_changes(double*)

    cdef cppclass BandFactors:
        size_t block()
        size_t rows()
        void solve(double*, size_t) except +

    cdef struct Progress:
        int iterations
        double residual

    unique_ptr[BandFactors] factor_jacobian(CoreMarkets&, bool, Interrupt&) except +
    Progress clear_markets(
        CoreMarkets&, const BandFactors&, double*, double, int, Interrupt&
    ) except +
    Progress respond(
        CoreMarkets&, const BandFactors&, const double*, double*, double, int, Interrupt&
    ) except +


def use_instruction_set(str name):
    """Choose the kernels of this module, which holds its own copy of the core."""
    core_use_instruction_set(name.encode())


cdef double[::1] flat_copy(values, tuple shape, str name):
    array = np.asarray(values).astype(np.float64, order="C", casting="same_kind")
    if array.shape != shape or array.size == 0:
        raise ValueError(f"{name} has shape {array.shape}, not {shape}")
    return array.reshape(-1)


cdef vector[double] as_vector(values, tuple shape, str name) except *:
    cdef double[::1] flat = flat_copy(values, shape, name)
    cdef vector[double] copy
    copy.assign(&flat[0], &flat[0] + flat.shape[0])
    return copy


# Consumption, assets, value, and the hours of wives and of husbands.
cdef size_t[5] fields = [kConsumption, kAssets, kValue, kHours, kHours + 1]


cdef object copy_lives(CohortTables& tables, size_t dates, size_t ages):
    cdef double[:, :, :, ::1] lives = np.empty((5, dates, ages, kTypes))
    for row in range(5):
        tables.copy_lives(fields[row], dates, &lives[row, 0, 0, 0])
    return np.asarray(lives)


cdef class Preferences:
    cdef CorePreferences core

    def __init__(self, band, survival, curvature, log_weight, double beta, bool constant_frisch):
        ages = len(band)
        self.core.band = band
        self.core.survival = as_vector(survival, (ages,), "survival")
        self.core.curvature = as_vector(curvature, (2, 2), "curvature")
        self.core.log_weight = as_vector(log_weight, (2, 2, ages), "log_weight")
        self.core.beta = beta
        self.core.constant_frisch = constant_frisch


cdef class Households:
    """Every cohort's plan, given prices by date. The last prices go on for ever."""

    cdef unique_ptr[CoreHouseholds] owner
    cdef CoreHouseholds* core

    def __cinit__(self, Preferences preferences not None, interest, wages, housework, assets):
        cdef size_t dates = len(interest), date, end
        self.core = new CoreHouseholds(preferences.core, dates)
        self.owner.reset(self.core)
        cdef size_t groups = self.core.groups()
        cdef double[::1] rates = flat_copy(interest, (dates,), "interest")
        cdef double[::1] pay = flat_copy(wages, (dates, groups), "wages")
        cdef double[::1] chores = flat_copy(housework, (dates,), "housework")
        cdef double[::1] wealth = flat_copy(assets, (self.core.ages(), kTypes), "assets")
        with nogil:
            for date in range(dates):
                end = date + 1 if date + 1 < dates else self.core.level().calendar_dates()
                self.core.set_prices(date, end, rates[date], &pay[date * groups], chores[date])
            self.core.level().set_initial(kFirstAssets, &wealth[0])
            self.core.solve(True)

    def lives(self):
        return copy_lives(self.core.level(), self.core.dates(), self.core.ages())

    def first_entrants(self):
        cdef double[:, :, ::1] lives = np.empty((5, self.core.ages(), kTypes))
        for row in range(5):
            self.core.level().copy_first_entrants(fields[row], &lives[row, 0, 0])
        return np.asarray(lives)

    def differentiate(self, log_gross_interest, log_wages, assets):
        cdef size_t dates = self.core.dates(), groups = self.core.groups(), date, source, group
        cdef double[::1] rates = flat_copy(log_gross_interest, (dates,), "interest")
        cdef double[::1] pay = flat_copy(log_wages, (dates, groups), "wages")
        cdef double[::1] wealth = flat_copy(assets, (self.core.ages(), kTypes), "assets")
        cdef CohortTables* change = &self.core.change()
        with nogil:
            for date in range(change.calendar_dates()):
                source = min(date, dates - 1)
                (&change.price(kLogGross, date))[0] = rates[source]
                for group in range(groups):
                    (&change.log_wage(group, date))[0] = pay[source * groups + group]
            change.set_initial(kFirstAssets, &wealth[0])
            self.core.differentiate(0, dates, True)
        return copy_lives(change[0], dates, self.core.ages())


cdef class Markets:
    """The equilibrium conditions of one perfect-foresight problem."""

    cdef unique_ptr[CoreMarkets] owner
    cdef CoreMarkets* core
    cdef tuple shape

    def __cinit__(
        self, Preferences preferences not None, technology, exogenous, assets, masses, terminal
    ):
        cdef Technology firm
        cdef Problem problem
        (
            firm.alpha, firm.delta, firm.theta, firm.sigma, firm.matching_correlation,
            firm.cost_deviation[0], firm.cost_deviation[1],
        ) = technology
        problem.terminal_interest, wages, problem.terminal_housework = terminal
        ages, groups = preferences.core.band.size(), len(wages)
        problem.terminal_wages = as_vector(wages, (groups,), "wages")
        problem.exogenous = as_vector(
            exogenous, (len(exogenous), kLogEfficiency + groups), "exogenous"
        )
        problem.assets = as_vector(assets, (ages, kTypes), "assets")
        problem.masses = as_vector(masses, (ages, kTypes), "masses")
        self.core = new CoreMarkets(preferences.core, firm, problem)
        self.owner.reset(self.core)
        self.shape = (self.core.dates(), self.core.block())

    def evaluate(self, unknowns, bool keep_lives=False):
        cdef double[::1] point = flat_copy(unknowns, self.shape, "unknowns")
        cdef double[:, ::1] residuals = np.empty(self.shape)
        with nogil:
            self.core.evaluate(&point[0], &residuals[0, 0], keep_lives)
        return np.asarray(residuals)

    def differentiate(self, unknowns, productivity):
        cdef double[::1] direction = flat_copy(unknowns, self.shape, "unknowns")
        cdef double[::1] shift = self.productivity(productivity)
        cdef double[:, ::1] residuals = np.empty(self.shape)
        with nogil:
            self.core.differentiate(&direction[0], &shift[0], &residuals[0, 0])
        return np.asarray(residuals)

    def clear(self, Factors factors not None, guess, double tolerance, int most_iterations):
        cdef double[::1] point = flat_copy(guess, self.shape, "guess")
        cdef Interrupt interrupt = on_python_signal()
        cdef Progress progress
        with nogil:
            progress = clear_markets(
                self.core[0], factors.core.get()[0], &point[0], tolerance, most_iterations,
                interrupt,
            )
        return np.asarray(point).reshape(self.shape), progress.iterations, progress.residual

    def respond(self, Factors factors not None, productivity, double tolerance, int most_iterations):
        cdef double[::1] shift = self.productivity(productivity)
        cdef double[:, ::1] changes = np.zeros(self.shape)
        cdef Interrupt interrupt = on_python_signal()
        cdef Progress progress
        with nogil:
            progress = respond(
                self.core[0], factors.core.get()[0], &shift[0], &changes[0, 0], tolerance,
                most_iterations, interrupt,
            )
        return np.asarray(changes), progress.iterations, progress.residual

    def outcomes(self, bool changes=False):
        cdef double[:, ::1] table = np.empty((self.core.dates(), kPay + self.core.groups()))
        if changes:
            self.core.copy_outcome_changes(&table[0, 0])
        else:
            self.core.copy_outcomes(&table[0, 0])
        return np.asarray(table)

    def lives(self, size_t dates):
        if not 0 < dates <= self.core.dates() + 1:
            raise ValueError(f"there are no lives for {dates} dates")
        return copy_lives(self.core.households().level(), dates, self.core.households().ages())

    cdef double[::1] productivity(self, values):
        return flat_copy(values, (self.core.dates(), 1 + self.core.groups()), "productivity")


cdef class Factors:
    """The banded factors of the Jacobian at the point that `markets` last evaluated."""

    cdef unique_ptr[BandFactors] core

    def __cinit__(self, Markets markets not None, bool stationary):
        cdef Interrupt interrupt = on_python_signal()
        with nogil:
            self.core = factor_jacobian(markets.core[0], stationary, interrupt)

    @property
    def rows(self):
        return self.core.get().rows()

    def solve(self, residuals):
        cdef size_t dates = len(residuals)
        shape = (dates, self.core.get().block())
        cdef double[::1] values = flat_copy(residuals, shape, "residuals")
        with nogil:
            self.core.get().solve(&values[0], dates)
        return np.asarray(values).reshape(shape)
