"""One design on the test bench: a simulator for each scenario, and the tests that every sequence must survive."""

from collections.abc import Callable, Mapping, Sequence

from designer.models.dynamic.schema import DynamicSpec
from designer.models.dynamic.verdicts import commands
from designer.models.dynamic.verdicts.lines import Test
from designer.models.dynamic.verdicts.lumping import Shapes
from designer.models.dynamic.verdicts.masking import Strike
from designer.models.dynamic.verdicts.reference import Reference
from designer.models.dynamic.verdicts.simulator import Simulator


class Bench:
    """`shapes` are the diagrams, by scenario. A model without scenarios has one, named ''."""

    def __init__(
        self,
        spec: DynamicSpec,
        shapes: Mapping[str, Shapes],
        strikes: Sequence[Strike],
        reference: Callable[[str], Reference],
    ) -> None:
        self.spec, self.reference = spec, reference
        self.simulators = {
            name: Simulator(spec, each, strikes, _bound(reference, name), spec.shortcuts.holds(each.diagram.scope))
            for name, each in shapes.items()
        }
        self.tests = [test for name, each in self.simulators.items() for test in self.tests_at(name, each.instants)]
        self.tests += [test for name in self.simulators for test in self._before_commands(name)]

    def tests_at(self, scenario: str, instants: Sequence[int]) -> list[Test]:
        """The fault-free sequence is the same at every instant, and a single failure always starts afresh."""
        tests = [Test(scenario, instant, instant, shortest=min(1, at)) for at, instant in enumerate(instants)]
        if starts := self.command_starts(scenario, ramps=True):
            tests += [Test(scenario, instant, instant, min(instant, *starts), shortest=2) for instant in instants]
        return tests

    def _before_commands(self, scenario: str) -> list[Test]:
        """A command that comes before every instant would never meet a sequence's newest failure."""
        earliest = min(self.simulators[scenario].instants)
        missed = [start for start in self.command_starts(scenario, ramps=False) if 0 < start < earliest]
        return [Test(scenario, min(missed), earliest, min(missed), shortest=1)] if missed else []

    def command_starts(self, scenario: str, ramps: bool) -> list[int]:
        simulator = self.simulators[scenario]
        found = [each for each in commands.one_offs(simulator.diagram.blocks) if ramps or not each.lasts]
        starts = [int(each.start * simulator.diagram.rate + 1e-6) for each in found]
        return [start for start in starts if start < simulator.window]

    def label(self, test: Test) -> str:
        seconds = test.instant / self.simulators[test.scenario].diagram.rate
        return f"{test.scenario} at {seconds:g} s".strip() + ", from the start" * (test.afresh is not None)


def _bound(reference: Callable[[str], Reference], scenario: str) -> Callable[[], Reference]:
    """It is made only when a requirement asks for it, since it needs every parameter's default."""
    return lambda: reference(scenario)
