"""Whatever the text, a file gives results or one of our errors."""

import math
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lark import Lark

import strucchg as sc

GRAMMARS = Path(sc.__file__).parent / "modfile" / "grammars"
HEAD = "var y p; varexo e; parameters a; a = 0.5;\n"
MODEL = "model; y = a*y(-1) + e; p = 0.5*p(+1) + y; end;\n"
SOLVE = "\nsimul(periods=3);\n"
NUMBERS = "0 1 2 3 0.5 1e308 1d2"


def sentences(grammar, **terminals):
    """Sentences of one of the product's own grammars, with these words for its terminals."""
    parser = Lark((GRAMMARS / f"{grammar}.lark").read_text(), parser="lalr")
    words = {terminal.name: [terminal.pattern.value] for terminal in parser.terminals}
    words |= {name: choices.split() for name, choices in terminals.items()}
    rules = {}
    for rule in parser.rules:
        rules.setdefault(rule.origin.name, []).append([symbol.name for symbol in rule.expansion])
    lengths = dict.fromkeys(rules, math.inf) | dict.fromkeys(words, 1)
    for _ in range(len(rules)):
        for name, choices in rules.items():
            choices.sort(key=lambda symbols: sum(map(lengths.get, symbols)))
            lengths[name] = sum(map(lengths.get, choices[0]))

    # Hypothesis's own from_lark spends a minute lost in the levels of precedence. Here most
    # choices, and all of them once the sentence is long, take the shortest way.
    def derive(draw):
        sentence, pending = [], ["start"]
        while pending:
            if (name := pending.pop()) in words:
                sentence.append(draw.choice(words[name]))
                continue
            is_level = len(rules[name][0]) == 1 and name not in ("start", "atom")
            wanders = len(sentence) + len(pending) < 40 and draw.random() < (
                0.1 if is_level else 0.6
            )
            pending += (draw.choice(rules[name]) if wanders else rules[name][0])[::-1]
        return " ".join(sentence)

    return st.randoms(use_true_random=True).map(derive)


DYNARE = sentences(
    "dynare",
    NAME="y p e a periods exp max steady_state diff mcp overwrite learnt_in deflator growth_factor",
    NUMBER=NUMBERS,
    STRING="'y>0' 'x' ''",
    TEX="$y$",
    DECLARE="var varexo parameters predetermined_variables trend_var change_type",
    COMMAND="steady check resid simul periods perfect_foresight_setup initval_file",
    MODEL="model",
    VALUES="initval endval histval steady_state_model",
    HOMOTOPY="homotopy_setup",
    SHOCKS="shocks mshocks perfect_foresight_controlled_paths",
    SUBJECT="var corr exogenize",
    LEVELS="values add multiply",
    _END="end",
    _PERIODS="periods",
    _STDERR="stderr",
    _ENDOGENIZE="endogenize",
    _PERPENDICULAR="_|_",
    _EXPECTATION="EXPECTATION",
)
MACRO = sentences(
    "macro",
    NAME="n list f true length sum mod defined log",
    NUMBER=NUMBERS,
    STRING='"a" ""',
    CAST="(bool) (real) (string) (tuple) (array)",
)
MATLAB = sentences(
    "matlab",
    NAME="a v ones sum max size oo_ M_ steady_state params repmat strcmp rand cumprod",
    NUMBER=NUMBERS,
    STRING='"a" ""',
    END="end",
    HANDLE="@",
    COMPARISON="== ~= <",
    PRODUCT="* / \\ .*",
    POWER="^ .^",
    TRANSPOSE=".'",
    MATRIX="[",
    CELL="{",
)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    file = tmp_path_factory.mktemp("drawn") / "drawn.mod"

    def run(text):
        file.write_text(text, encoding="utf-8")
        return sc.read_mod(file).solve_all(report=len)

    return run


@settings(max_examples=300)
@given(DYNARE)
def test_any_dynare_statement(run, statement):
    with suppress(sc.StrucchgError):
        run(HEAD + ("" if statement.startswith("model") else MODEL) + statement + SOLVE)


@settings(max_examples=300)
@given(
    MACRO, st.sampled_from(["// @{%s}", "@#define %s", "@#for %s\n@#endfor", "@#if %s\n@#endif"])
)
def test_any_macro_expression(run, expression, place):
    known = "@#define n = 2\n@#define list = [1, 2]\n@#define f(x) = x + n\n"
    with suppress(sc.StrucchgError):
        run(known + place % expression + "\n" + HEAD + MODEL + SOLVE)


@settings(max_examples=300)
@given(
    MATLAB,
    st.sampled_from(["x = %s", "v(%s) = 1", "%s = v", "oo_.steady_state = %s", "if %s, end"]),
)
def test_any_matlab_expression(run, expression, place):
    with suppress(sc.StrucchgError):
        run(HEAD + MODEL + "v = [1 2 3];\n" + place % expression + SOLVE)


def combined(parts):
    """Formulas that Python reads as Dynare does, once ^ is spelt its way."""
    return st.one_of(
        st.builds("{} {} {}".format, parts, st.sampled_from("+-*/"), parts),
        st.builds("-{}".format, parts),
        st.builds("(({})^2)".format, parts),
        st.builds("max({}, {})".format, parts, parts),
        st.builds("sin({})".format, parts),
    )


@settings(max_examples=60)
@given(st.recursive(st.sampled_from(["a", "2.", "3.", ".7"]), combined, max_leaves=8))
def test_the_model_block_a_parameter_and_matlab_agree_with_python(run, formula):
    names = {"a": 0.5, "sin": math.sin}
    with suppress(ZeroDivisionError):
        expected = eval(formula.replace("^", "**"), names)
        (path,) = run(
            f"var x y z; parameters a b c; a = 0.5; b = {formula};\nnative = {formula};\n"
            f"c = native; model; x = {formula}; y = b; z = c; end; simul(periods=1);"
        )
        assert [path[name][0] for name in "xyz"] == pytest.approx([expected] * 3, 1e-9, 1e-9)
