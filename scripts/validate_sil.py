"""PFDavg and PFH beside the tables of IEC 61508-6, annex B, and beside the formulas that those tables print."""

import warnings

import designer

REPAIR, YEAR = 8, 8760
# copies, need, dangerous rate, diagnostic coverage, beta, and the printed figure. Tests are yearly.
PFD = [
    (1, 1, 5e-7, 0.0, 0.0, 2.2e-3),
    (1, 1, 5e-7, 0.9, 0.0, 2.2e-4),
    (2, 1, 5e-7, 0.9, 0.02, 4.5e-6),
    (2, 1, 5e-7, 0.9, 0.1, 2.2e-5),
    (2, 1, 5e-6, 0.6, 0.02, 2.8e-4),
    (2, 1, 5e-6, 0.0, 0.02, 1.1e-3),
    (3, 2, 5e-7, 0.9, 0.02, 4.6e-6),
    (3, 2, 2.5e-6, 0.9, 0.02, 2.7e-5),
]
PFH = [(1, 1, 5e-7, 0.9, 0.0, 5.0e-8), (2, 1, 2.5e-7, 0.9, 0.02, 5.1e-10), (3, 2, 2.5e-7, 0.9, 0.02, 5.2e-10)]


def ours(figure: str, copies: int, need: int, rate: float, detected: float, beta: float) -> float:
    part = {"rate": rate, "copies": copies, "need": need, "detected": detected, "common_cause": beta}
    components = {"channel": part | {"inspected": YEAR, "repair": REPAIR}}
    model = {"kind": "blocks", "time": 10 * YEAR, "components": components, "systems": {"trips": "channel"}}
    return designer.load({"models": {"m": model}}).evaluate().outputs[f"m.{figure}"]


def annex_b(copies: int, need: int, rate: float, detected: float, beta: float) -> tuple[float, float]:
    """The standard's simplified PFDavg and PFH. Its tables halve beta for detected failures."""
    hidden, found = rate * (1 - detected), rate * detected
    channel_down, group_down = ((1 - detected) * YEAR / share + REPAIR for share in (2, 3))
    if copies == need:
        return rate * channel_down, hidden
    own, pairs = (1 - beta / 2) * found + (1 - beta) * hidden, copies * (copies - 1)
    shared = beta / 2 * found * REPAIR + beta * hidden * (YEAR / 2 + REPAIR)
    pfd = pairs * own**2 * channel_down * group_down + shared
    return pfd, pairs * own * (1 - beta) * hidden * channel_down + beta * hidden


def main() -> None:
    warnings.simplefilter("ignore")
    print("| Voting | Rate | Detected | Beta | PFDavg printed | Its formula | Ours | Ratio |\n" + "|---" * 8 + "|")
    for *case, printed in PFD:
        formula, found = annex_b(*case)[0], ours("unavailability", *case)
        print(f"| {described(*case)} | {printed:.1e} | {formula:.3e} | {found:.3e} | {found / formula:.3f} |")
    print("\n| Voting | Rate | Detected | Beta | PFH printed | Its formula | Ours | Ours, hidden rate only |")
    print("|---" * 8 + "|")
    for copies, need, rate, detected, beta, printed in PFH:
        case = copies, need, rate, detected, beta
        hidden = ours("frequency", copies, need, rate * (1 - detected), 0, beta)
        figures = f"{annex_b(*case)[1]:.3e} | {ours('frequency', *case):.3e} | {hidden:.3e}"
        print(f"| {described(*case)} | {printed:.1e} | {figures} |")


def described(copies: int, need: int, rate: float, detected: float, beta: float) -> str:
    return f"{need}oo{copies} | {rate:g} | {detected:.0%} | {beta:.0%}"


if __name__ == "__main__":
    main()
