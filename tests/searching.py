"""Searches in memory, without the folder and the report that a run writes."""

import contextlib

from designer.results.ledger import Ledger
from designer.search.driver import Search
from designer.study.plan import Plan
from designer.study.problem import Problem
from designer.study.reading.source import Source
from designer.study.space.designs import Space
from designer.workers.pool import Pool


class _Stopped(Exception):
    pass


def space_of(study):
    return Space(Problem(Source.of(study, {})))


def searched(study, *budget, ledger=None, entries=None, until=None, **more):
    """The ledger, with the search's `status`. It stops, as if killed, at so many `entries`, or `until` a note."""
    space = space_of(study)
    ledger = ledger or Ledger(space.axes, space.problem.objectives, space.problem.limits)

    def commit(entry):
        if len(ledger.entries) == entries or until in entry.note:
            raise _Stopped
        ledger.add(entry)

    with Pool(space, None, 1) as pool, contextlib.suppress(_Stopped):
        ledger.status = Search(space, Plan.of(space.problem, *budget, **more), ledger, pool, commit).run()
    return ledger


def front_of(ledger):
    return ledger.values[ledger.front()]


def assert_resumes_alike(study, *budget, every=1):
    whole = searched(study, *budget)
    for entries in range(1, len(whole.entries) + 1, every):
        resumed = searched(study, *budget, ledger=searched(study, *budget, entries=entries))
        assert resumed.designs.tolist() == whole.designs.tolist(), entries
        assert [(e.ids, e.note) for e in resumed.entries] == [(e.ids, e.note) for e in whole.entries], entries


def cabinet(demands, modules, apart=(), systems=None, **sections):
    """Applications a0, a1, ... with these demands for cpu, on modules m0, m1, ... as (rate, cost, cpu)."""
    applications = {f"a{i}": {"host": "any", "demand": {"cpu": cpu}} for i, cpu in enumerate(demands)}
    model = {
        "kind": "blocks",
        "time": 1,
        "components": {
            f"m{i}": {"rate": rate, "cost": cost, "capacity": {"cpu": cpu}}
            for i, (rate, cost, cpu) in enumerate(modules)
        },
        "applications": applications,
        "apart": [list(group) for group in apart],
        "systems": systems or {"all": " and ".join(applications)},
    }
    return {"models": {"m": model}, "objectives": {"cost": {"minimize": "m.cost"}}, **sections}
