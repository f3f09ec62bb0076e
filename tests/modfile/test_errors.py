"""Mistakes and unsupported statements: each is refused with its place, or skipped with a notice."""

import pytest

import strucchg as sc

HEAD = "var y p; varexo e; parameters rho;\nrho = 0.5;\n"
MODEL = HEAD + "model; y = rho*y(-1) + e; p = 0.5*p(+1) + y; end;\n"
SOLVE = "\nsimul(periods=4);\n"


def equation(text):
    return HEAD + f"model; p = y;\n{text}\nend;" + SOLVE


def statement(text):
    return MODEL + text + SOLVE


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (equation("y = rho^2^3 + e;"), "a^b^c is ambiguous"),
        (equation("y = rho**2 + e;"), "Unexpected '*'"),
        (equation("y = (e > 0 && e < 1);"), "Unexpected '&'"),
        (equation("y = max(1, 2, e);"), "max takes 2 arguments, not 3"),
        (equation("y = normcdf(e, 1);"), "1 or 3 arguments"),
        (equation("y = tanh(e);"), "'tanh' is neither declared nor a function"),
        (equation("y = rhoo*e;"), "Did you mean 'rho'?"),
        (equation("y = RHO*e;"), "Did you mean 'rho'?"),
        (equation("y = rho(1 - e);"), "Is a '*' missing?"),
        (equation("y = \N{GREEK SMALL LETTER BETA}*e;"), "only ASCII"),
        (equation("y = STEADY_STATE(e);"), "cannot stand inside STEADY_STATE"),
        (equation("# m = e; y = m(-1);"), "takes no lead or lag"),
        (equation("# m = n; # n = e; y = m;"), "before its definition"),
        (equation("[mcp='yy > 0'] y = e;"), "Did you mean 'y'?"),
        (equation("[mcp='y = 0'] y = e;"), "Unexpected '='"),
        (equation("[mcp='2*y > 0'] y = e;"), "on an endogenous variable"),
        (equation("y = EXPECTATION(-1)(e);"), "'EXPECTATION' is neither"),
        (statement("shocks; var e; periods 1:3; values 5 6 7; end;"), "1 items and 'values' has 3"),
        (statement("shocks; var e; periods 1; values rho; end;"), "Unexpected 'rho'"),
        (statement("shocks; var e; periods 5; values 1; end;"), "Period 5 is outside"),
        (statement("shocks; var y; periods 1; values 1; end;"), "not an exogenous"),
        (statement("shocks; var e; periods 1; values (ones(2)); end;"), "cannot fill periods"),
        (
            statement("shocks; var e; periods 1; values 1; var e; periods 2; values 1; end;"),
            "twice",
        ),
        (statement("shocks(surprise); var e; periods 1; values 1; end;"), "option 'surprise'"),
        (statement("histval; y(1) = 1; end;"), "after period 0"),
        (statement("histval; y(0) = 1; end; endval; y = 1; end;"), "both histval and endval"),
        (statement("initval; yy = 1; end;"), "Did you mean 'y'?"),
        (statement("initval; y = rhp; end;"), "Did you mean 'rho'?"),
        (statement("initval; y = (-1)^0.5; end;"), "complex"),
        (statement("initval(all_values_required); y = 1; end;"), "no value to p, e"),
        (statement("initval; y = 1;"), "has no 'end;'"),
        (statement("steady_state_model; y = p; p = 0; end;"), "'p' has no value at this line"),
        (statement("y = 1;"), "not a parameter"),
        (statement("parameters periods;"), "cannot be a name"),
        (statement("parameters y;"), "already declared"),
        (statement("varexo idle;"), "never uses the exogenous idle"),
        (statement("steady(maxiter=3);"), "Did you mean 'maxit'?"),
        (statement("stedy;"), "Did you mean 'steady'?"),
        (statement("stoch_simul(order=1) y;"), "stoch_simul is not supported"),
        (statement("/* never closed"), "never closed"),
        (statement("perfect_foresight_solver;"), "periods is missing"),
        (statement("periods 3; perfect_foresight_solver;"), "setup must come first"),
        (statement("@#if 1"), "has no @#endif"),
        (statement("@#defin x = 1"), "Did you mean 'define'?"),
        (statement("// @{undefined}"), "'undefined' is not defined"),
        (statement("@#define x = 2^3^2"), "ambiguous"),
        (statement('@#error "stop " + "here"'), "stop here"),
        (statement('@#include "absent.mod"'), "Cannot find 'absent.mod'"),
        # MATLAB that could change a solve
        (statement("calibrate;"), "'calibrate' is not supported"),
        (statement("x = calibrate(3);"), "'calibrate' is neither"),
        (statement("disp(calibrate(3))"), "'calibrate' is neither"),
        (statement("load values.mat"), "'load' is not supported"),
        (statement("eval('rho = 1');"), "'eval' is not supported"),
        (statement("system('touch made');"), "'system' is not supported"),
        (statement("!touch made"), "'touch' is neither"),
        (statement("clear all"), "Dynare needs its own"),
        (statement("x = 1; x++"), "Unexpected end"),
        (statement("options_.unheard_of = 1;"), "Changing options_.unheard_of"),
        (statement("M_.maximum_lag = 2;"), "Changing M_.maximum_lag"),
        (statement("oo_.steady_state(1) = rand;"), "'rand' is not evaluated"),
        (statement("x = rand; set_param_value('rho', x);"), "x has no known value"),
        (statement("set_param_value('rhoo', 1);"), "Did you mean 'rho'?"),
        (statement("if rand > 0.5, set_param_value('rho', 0); end"), "'rand' is not evaluated"),
        (statement("if rand > 0.5, x = 1; end; oo_.steady_state(1) = x;"), "x has no known value"),
        (statement("try, x = rand; z = 1; catch, z = 2; end"), "'rand' is not evaluated"),
        (statement("if rho > 0, error('too high'); end"), "its own error"),
        (statement("assert(rho > 1)"), "its own assert"),
        (statement("for j = 1:2"), "has no 'end'"),
    ],
)
def test_a_mistake_on_line_four_is_refused_there(read, tmp_path, text, words):
    with pytest.raises(sc.ModelError) as caught:
        read(text).solve_all()
    assert str(caught.value).startswith(f"{tmp_path / 'model.mod'}:4:")
    assert words in str(caught.value)
    assert [file.name for file in tmp_path.iterdir()] == ["model.mod"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no model block"),
        (equation("y = e; y = 1;"), "3 equations for 2"),
        (equation("[static] y = e;"), "needs one [dynamic] partner"),
        ("var y; model; y(+1) = y(-1); end;" + SOLVE, "at date t"),
        ("var y; varexo_det d; model; y = d; end;" + SOLVE, "no varexo_det"),
        ("a = 1;\nvar y; parameters a; model; y = a; end;" + SOLVE, "'a' has no value"),
        (MODEL + SOLVE + "ramsey_model;", "changes the model"),
        (
            "trend_var(growth_factor=1.1) A; var(deflator=A) y; model; y = A + 1; end;" + SOLVE,
            "not balanced",
        ),
        (
            MODEL + "for j = 1:2" + SOLVE + "recalibrate;\nend",
            "'recalibrate' is not supported",
        ),
    ],
)
def test_a_mistake_in_the_file_as_a_whole(read, text, words):
    with pytest.raises(sc.ModelError) as caught:
        read(text).solve_all()
    assert words in str(caught.value)


def test_the_place_is_traced_through_includes_and_loops(read, tmp_path):
    (tmp_path / "part.inc").write_text("// first\n\tx@{j} = @{j}*alpah + x@{j}(-1)/2;")
    with pytest.raises(sc.ModelError) as caught:
        read(
            'var x7;parameters alpha;\nmodel;\n@#for j in [7]\n@#include "part.inc"\n@#endfor\nend;'
        )
    assert str(caught.value).replace(f"{tmp_path}/", "").splitlines() == [
        "part.inc:2:15: 'alpah' is not declared. Did you mean 'alpha'?",
        "     x@{j} = @{j}*alpah + x@{j}(-1)/2;",
        "                  ^",
        "  included from model.mod:4",
        "  in the @#for at model.mod:3, with j = 7",
    ]


def test_a_steady_state_function_beside_the_file_is_not_ignored(read, tmp_path):
    (tmp_path / "model_steadystate.m").write_text("function ys = model_steadystate()")
    with pytest.raises(sc.ModelError, match=r"model_steadystate\.m"):
        read(MODEL + SOLVE)


def test_display_and_whatever_follows_the_last_solve_get_notices(read):
    mod = read(
        MODEL
        + "close all; fprintf('%d\\n', rho)\nwhen = clock;"
        + SOLVE
        + "rplot y;\nstoch_simul;\nmy_plots(oo_); x = [1 2;\n3 4]';\nsteady;"
    )
    reports = []
    assert len(mod.solve_all(report=reports.append)) == 1
    assert not reports
    first, second, third = mod.notices
    assert "model.mod:4: skipped, with no effect on a solve: close, fprintf, rplot" in first
    assert "model.mod:5: not evaluated, as no solve needs it: when" in second
    assert "model.mod:8: skipped after the last solve: stoch_simul, my_plots, x, steady" in third


def test_ignored_mcp_tags_get_a_notice(read):
    assert "lmmcp is missing" in read(equation("[mcp='y > 1'] y = e;")).notices[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (statement("steady_state_model; y = 1; p = 2; end; steady;"), "is no steady state"),
        (
            equation("[static] y = 1; [dynamic] y = e;").replace("simul", "steady; simul"),
            "[static]",
        ),
        (equation("y^2 = -1 - e;"), "This is the equation"),
        (
            "var y z; model; y = y(-1) + z - y; z = z(-1)/2 + y/2; end; initval; y = 1; end;"
            + "steady;"
            + SOLVE,
            "not unique",
        ),
    ],
)
def test_no_solution_is_an_error_of_solve(read, text, words):
    mod = read(text)
    with pytest.raises(sc.SolveError, match=r"model\.mod:\d+: ") as caught:
        mod.solve()
    assert words in str(caught.value)


def test_a_collapse_to_zero_does_not_pass_for_the_steady_state(read):
    text = """var y c k inv l w r; model;
        1/c = 0.99/c(+1)*(r(+1) + 0.975); 1.75*c/(1-l) = w; w = 0.67*y/l; r = 0.33*y/k(-1);
        y = k(-1)^0.33*l^0.67; c + inv = y; k = inv + 0.975*k(-1); end;
        initval; y = .3; c = .42; k = 11.92; inv = .5; l = .82; w = 2.1; r = .05; end; steady;"""
    path = read(text + SOLVE).solve()
    assert path["k"][0] / path["l"][0] == pytest.approx((0.33 / (1 / 0.99 - 0.975)) ** (1 / 0.67))
    assert path["l"][0] == pytest.approx(1 / 3, abs=0.01)


def test_without_a_guess_zero_does_not_pass_for_the_steady_state(read):
    text = """var y c k; model; y = k(-1)^0.33; c + k = y + 0.975*k(-1);
        1/c = 0.99/c(+1)*(0.33*y(+1)/k + 0.975); end; steady;"""
    path = read(text + SOLVE).solve()
    assert path["k"][0] == pytest.approx((0.33 / (1 / 0.99 - 0.975)) ** (1 / 0.67))


def test_a_root_with_negative_consumption_is_not_preferred(read):
    mod = read(
        """var c k; varexo a; model; c + k = a^.7*k(-1)^.3 + .9*k(-1);
        (c(+1)/c)^2 = .96*(.3*a(+1)^.7*k^-.7 + .9); end;
        initval; a = 1; k = 1; c = 1; end; endval; a = 1.1^41; k = a; c = a; end;
        trend = 1.1.^(1:40);
        shocks; var a; periods 1:40; values (trend); end; simul(periods=40);"""
    )
    assert mod.solve()["c"].min() > 0
