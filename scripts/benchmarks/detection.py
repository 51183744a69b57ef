"""One evaluation of each detection model, beside a plain product of two 100 by 100 matrices as the baseline."""

from measure import STUDIES, nudged, run, typical

import designer


def main() -> None:
    import numpy as np

    matrix = np.random.default_rng(0).random((100, 100))
    baseline = typical(lambda: matrix @ matrix, 200)
    print(f"baseline: {baseline * 1e6:.0f} us")
    duplex, f14 = designer.load(STUDIES / "duplex-threshold.yaml"), designer.load(STUDIES / "f14.yaml")
    one, two = (
        designer.load(
            {"include": STUDIES / "small-fault.yaml", "models": {"monitor": {"sides": sides}}}, {"method": "cusum"}
        )
        for sides in (1, 2)
    )
    chain = designer.load(
        {"include": STUDIES / "imperfect-diagnosis.yaml", "parameters": {"healthy": {"range": [0, 1]}}}
    )
    cases = {
        "duplex, threshold test": (duplex, "threshold", 5, 2000),
        "duplex, CUSUM": (one, "sum_limit", 11, 50),
        "duplex, two-sided CUSUM": (two, "sum_limit", 11, 50),
        "semi_markov, matrix": (chain, "healthy", 0.86, 50),
        "semi_markov, F-14 with 200 samples": (f14, "design_weight", 1, 5),
    }
    for label, (study, name, value, repeats) in cases.items():
        seconds = typical(lambda s=study, n=name, v=value: s.evaluate({n: nudged(v)}), repeats)
        print(f"{label}: {seconds * 1e3:.3g} ms, {seconds / baseline:.3g} baselines")


run(main)
