"""Finding studies by name, running them and writing what they return."""

from __future__ import annotations

from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from strucchg._errors import ModelError, StrucchgError, raise_together, suggestion
from strucchg._output import FilePath, check_output_file, check_output_folder, csv_text, write_file
from strucchg.studies._study import Options, Progress, Request, Study, silent

if TYPE_CHECKING:
    from strucchg.reports import Report

#: A study lives in the module of its name, with an underscore for a hyphen.
STUDY_NAMES = ("strap", "investment", "three-factor", "pea", "olg")


@dataclass(frozen=True)
class Written:
    """Where a study's files went."""

    folder: Path
    csv_names: tuple[str, ...]
    report: Report | None

    def describe(self) -> str:
        """A line or two for the terminal."""
        if self.report is None:
            return "Wrote " + ", ".join(str(self.folder / name) for name in self.csv_names)
        beside = ", ".join(("figures.csv", *self.csv_names))
        return f"Wrote {self.folder / 'report.html'}, with {beside}\n{self.report.tally()}"


def load_study(name: str) -> Study:
    """Import one study, and none of the others."""
    if name not in STUDY_NAMES:
        raise ModelError(
            f"There is no study {name!r}.{suggestion(name, STUDY_NAMES)}"
            f" Choose from {', '.join(STUDY_NAMES)}, or all."
        )
    study: Study = import_module(f"strucchg.studies.{name.replace('-', '_')}").STUDY
    return study


def run_study(name: str, out: FilePath, options: Options, progress: Progress = silent) -> Written:
    """Run one study. Nothing is written unless it succeeds."""
    study = load_study(name)
    request = study.request(options, lambda step: progress(f"{name}: {step}"))
    folder = _checked_folder(out, options)
    outcome = study.run(request)
    files: dict[str, str | bytes] = {n: csv_text(columns) for n, columns in outcome.files.items()}
    report = None if options.only_path else outcome.report
    if report is not None:
        request.progress("drawing the report")
        report.describe_run(_run_facts(study, request), changed=_changed(study, request))
        files |= report.render(downloads=list(outcome.files))
    for file_name in files:
        check_output_file(folder / file_name)
    for file_name, content in files.items():
        write_file(folder / file_name, content)
    return Written(folder, tuple(outcome.files), report)


def run_all_studies(out: FilePath, options: Options, progress: Progress = silent) -> str:
    """Run every study into its own folder under `out`, write an index, and return a summary.

    A study that fails does not stop the others: its error is raised at the end.
    """
    from strucchg.reports import index_page

    single = {"set": options.settings or None, "method": options.method}
    raise_together(
        [
            f"--{option} belongs to one study, so it cannot go with 'all'."
            for option, value in {**single, "data": options.data, "shocks": options.shocks}.items()
            if value is not None
        ]
    )
    folder = check_output_folder(out)
    own_options = {}
    for name in STUDY_NAMES:
        study = load_study(name)
        own_options[name] = options if study.draws else replace(options, draws=None, seed=None)
        study.request(own_options[name])
        _checked_folder(folder / name, options)

    written: dict[str, Written] = {}
    errors: dict[str, StrucchgError] = {}
    for name in STUDY_NAMES:
        progress(name)
        try:
            written[name] = run_study(name, folder / name, own_options[name], progress)
        except StrucchgError as error:
            errors[name] = error
    lines = [result.describe() for result in written.values()]
    if not options.only_path:
        reports = {name: result.report for name, result in written.items() if result.report}
        write_file(folder / "index.html", index_page(reports, errors))
        lines.append(f"Open {folder / 'index.html'}")
    if errors:
        raise_together(
            [f"The study {name} failed: {error}" for name, error in errors.items()],
            type(next(iter(errors.values()))),
        )
    return "\n".join(lines)


def _checked_folder(out: FilePath, options: Options) -> Path:
    folder = check_output_folder(out)
    for name in ("path.csv",) if options.only_path else ("path.csv", "report.html", "figures.csv"):
        check_output_file(folder / name)
    return folder


def _changed(study: Study, request: Request) -> dict[str, float]:
    return {n: value for n, value in request.settings.items() if value != study.parameters[n]}


def _run_facts(study: Study, request: Request) -> dict[str, str]:
    facts = {
        "Study": study.name,
        "Set": ", ".join(f"{name} = {value!r}" for name, value in request.settings.items()),
        "Method": request.method,
        "Draws": f"{request.draws}, seed {request.seed}" if study.draws else "",
        "Data": request.data.name if request.data else "",
        "Shocks": request.shocks.name if request.shocks else "",
    }
    return {label: text for label, text in facts.items() if text}
