"""Mutate the corpus for a while: `python tests/modfile/fuzz.py CPU_SECONDS [SEED]`.

Reports every exception that is not one of ours, every warning and every slow file.
"""

import random
import re
import shutil
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

import strucchg as sc

CORPUS = Path(__file__).with_name("corpus")
WORD = re.compile(r"@#\w+|\w+|\s+|.", re.DOTALL)
ODDITIES = [
    *("1e999", "0", "-1", "nan", "inf", "0/0", "99999999999999999999", "[]", "{}", "''", '""', ":"),
    *("(", ")", "[", "]", "@{", "}", "'", "/*", "...", "\\\\\n", "\n", ";", "end", "\u00e9", "\t"),
]


def mutated(draw, texts, words):
    parts = WORD.findall(draw.choice(texts))
    for _ in range(draw.choice([1, 1, 1, 2, 3, 6])):
        at = draw.randrange(len(parts) + 1)
        old = "".join(parts[at : at + 1])
        match draw.randrange(7):
            case 0:
                del parts[at : at + draw.choice([1, 1, 2, 10])]
            case 1:
                parts.insert(at, draw.choice(draw.choice([words, ODDITIES])))
            case 2:
                parts[at : at + 1] = [draw.choice(ODDITIES)]
            case 3:
                parts[at : at + 1] = [draw.choice(parts or [""])]
            case 4:
                alike = (word for word in draw.sample(words, 50) if word.isalpha() == old.isalpha())
                parts[at : at + 1] = [next(alike, "")]
            case _:
                ends = [index for index, part in enumerate(parts) if "\n" in part] or [0]
                line = draw.choice(draw.choice(texts).splitlines())
                parts.insert(draw.choice(ends), f"\n{line}\n")
    return "".join(parts)


def main(seconds, seed=0):
    warnings.simplefilter("error")
    draw = random.Random(seed)
    texts = [file.read_text("utf-8", "replace") for file in sorted(CORPUS.glob("*.mod"))]
    # With their includes pasted in, the models are mutated too.
    texts += [
        re.sub(r'@#include "(parts/.*)"', lambda name: (CORPUS / name[1]).read_text(), text)
        for text in texts
    ]
    words = sorted({word for text in texts for word in WORD.findall(text)})
    outcomes, seen = Counter(), set()
    with tempfile.TemporaryDirectory() as folder:
        file = Path(shutil.copytree(CORPUS, Path(folder) / "corpus")) / "mutant.mod"
        while (start := time.process_time()) < seconds:
            if outcomes.total() % 1000 == 999:
                print(dict(outcomes), f"after {start:.0f} CPU seconds", flush=True)
            file.write_text(text := mutated(draw, texts, words), "utf-8")
            try:
                sc.read_mod(file).solve_all(report=len)
                outcomes["solved"] += 1
            except sc.StrucchgError as error:
                outcomes[type(error).__name__] += 1
            except Exception as error:
                outcomes["OTHER"] += 1
                place = traceback.extract_tb(error.__traceback__)[-1][:2]
                if place not in seen:
                    seen.add(place)
                    print(text, traceback.format_exc(-3), sep="\n", flush=True)
            if time.process_time() - start > 10:
                outcomes["SLOW"] += 1
                print(f"Slow:\n{text}", flush=True)
    print(dict(outcomes), f"in {time.process_time():.0f} CPU seconds")
    return int(outcomes["OTHER"] + outcomes["SLOW"] > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
