"""5,000 NSGA-II trials into a results folder, against Optuna's stock journal; the command's start-up; the report."""

import shutil
import sys
import tempfile
from pathlib import Path

from measure import DESIGNER, apart, process, run, timed, typical

import designer

TRIALS = 5000
# When the page's own text was first on screen, and when the first frame with the plot was.
PAINT_TIMES = """
const done = arguments[0];
new PerformanceObserver((list) => {
  const paint = list.getEntries().find((each) => each.element.closest("main"));
  if (paint) requestAnimationFrame(() => setTimeout(() => done([paint.startTime / 1e3, performance.now() / 1e3])));
}).observe({ type: "largest-contentful-paint", buffered: true });
"""
NAMES = [f"x{index}" for index in range(6)]
STUDY = {
    "parameters": {name: {"range": [0, 1]} for name in NAMES},
    "objectives": {"a": {"minimize": "x0"}, "b": {"minimize": f"(1 + {' + '.join(NAMES[1:])}) / (0.1 + x0)"}},
    "constraints": {"c": "x0 + x1 <= 1.5"},
    "search": {"sampler": "nsga2", "refine": 0},
}


def ours(trials: int) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        designer.load(STUDY).run(60, out=f"{folder}/warm")
        return {"search": timed(lambda: designer.load(STUDY).run(trials, out=f"{folder}/r"))[0]}


def stock(trials: int) -> dict:
    import optuna
    from optuna.storages.journal import JournalFileBackend, JournalStorage

    def objective(trial: optuna.Trial) -> tuple[float, float]:
        x = [trial.suggest_float(name, 0, 1) for name in NAMES]
        trial.set_constraint("c", x[0] + x[1] - 1.5)
        return x[0], (1 + sum(x[1:])) / (0.1 + x[0])

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        storage, sampler = JournalStorage(JournalFileBackend(f"{folder}/log")), optuna.samplers.NSGAIISampler(seed=0)
        study = optuna.create_study(storage=storage, sampler=sampler, directions=["minimize"] * 2)
        return {"search": timed(lambda: study.optimize(objective, trials))[0]}


def large_report() -> None:
    sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))
    from test_report import start_browser

    def opening(page: Path) -> tuple[float, float]:
        with start_browser() as browser:
            browser.get(page.as_uri())
            return browser.execute_async_script(PAINT_TIMES)

    with tempfile.TemporaryDirectory() as folder:
        for trials in (100, 100_000):
            page = designer.load(STUDY).run(trials, out=f"{folder}/{trials}").directory / "report.html"
            tables, plot = map(sorted, zip(*(opening(page) for _ in range(7))))
            print(
                f"report of {trials} trials in a fresh browser: {page.stat().st_size / 1e6:.1f} MB; "
                f"text in {tables[3]:.1f} s, with the plot in {plot[3]:.1f} s ({plot[0]:.1f} to {plot[-1]:.1f})"
            )


def main() -> None:
    mine, theirs, more = apart(ours, TRIALS), apart(stock, TRIALS), apart(ours, 10 * TRIALS)
    print(f"Designer: {TRIALS / mine['search']:.0f} trials/s in {mine['mb']:.0f} MB, with its tables and report")
    print(f"stock journal: {TRIALS / theirs['search']:.0f} trials/s; ratio {theirs['search'] / mine['search']:.1f}")
    print(f"ten times the trials: {more['search'] / mine['search']:.1f} times as long")
    bare, helped = (typical(lambda c=c: process(*c), 9) for c in ([sys.executable, "-c", ""], [*DESIGNER, "--help"]))
    print(f"--help: {helped:.2f} s; bare Python {bare:.2f} s")
    if shutil.which("chromedriver"):
        large_report()


run(main)
