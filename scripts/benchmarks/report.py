"""How soon a fresh browser shows the report's plot, against a page that holds only a heading."""

import sys
import tempfile
from pathlib import Path

from measure import run

import designer

ROOT = Path(__file__).resolve().parents[2]
OPENINGS = 7
# Runs before the page's own scripts. Notes the end of the first frame that has the plot, or the bare page's heading.
WATCHER = """
window.shown = new Promise((resolve) => {
  const finish = () => setTimeout(() => resolve(performance.now() / 1e3));
  const look = () => (document.querySelector("#front-plot .point, #bare") ? finish() : requestAnimationFrame(look));
  requestAnimationFrame(look);
});
"""
NAMES = [f"x{index}" for index in range(6)]
CROWDED = {
    "parameters": {name: {"range": [0, 1]} for name in NAMES},
    "objectives": {"a": {"minimize": "x0"}, "b": {"minimize": f"(1 + {' + '.join(NAMES[1:])}) / (0.1 + x0)"}},
    "constraints": {"c": "x0 + x1 <= 1.5"},
    "search": {"sampler": "nsga2", "refine": 0},
}


def opening(page: Path) -> float:
    from browsing import start_browser

    with start_browser() as browser:
        browser.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", {"source": WATCHER})
        browser.get(page.as_uri())
        return browser.execute_async_script("window.shown.then(arguments[0])")


def main() -> None:
    """Other reports may be named as arguments, in place of the two that it makes."""
    sys.path.insert(0, str(ROOT / "tests"))
    with tempfile.TemporaryDirectory() as folder:
        pages = {"a bare page": Path(folder, "bare.html")}
        pages["a bare page"].write_text('<h1 id="bare">Report</h1>')
        pages |= {name: Path(name).resolve() for name in sys.argv[1:]}
        made = {"sensing-chain": (ROOT / "studies" / "sensing-chain.yaml", None), "100,000 trials": (CROWDED, 100_000)}
        for name, (study, trials) in made.items() if len(pages) == 1 else ():
            pages[name] = designer.load(study).run(trials, out=f"{folder}/{len(pages)}").directory / "report.html"
        rounds = [[opening(page) for page in pages.values()] for _ in range(OPENINGS)]
        times = [sorted(own) for own in zip(*rounds)]
        for (name, page), own in zip(pages.items(), times):
            median = own[OPENINGS // 2]
            print(
                f"{name}: {page.stat().st_size / 1e6:.2f} MB, on screen in {median:.2f} s ({own[0]:.2f} to "
                f"{own[-1]:.2f}); {median / times[0][OPENINGS // 2]:.1f} times the bare page"
            )


run(main)
