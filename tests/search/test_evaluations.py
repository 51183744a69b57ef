from concurrent.futures import Future

from rig import assert_same_results, logged_study, run_here

from designer.workers import pool
from designer.workers.crews import ThisProcess


def test_more_workers_than_a_batch_holds_take_fewer_rounds_to_the_same_results(monkeypatch):
    """A crew of any width, in which every task takes one round."""
    rounds, queued, width = [], [], [16]
    wait = pool.concurrent.futures.wait

    class InRounds(ThisProcess):
        def width(self):
            return width[0]

        def submit(self, setup, call, deadline):
            queued.append((Future(), self.tasks, call))
            return queued[-1][0]

    def after_a_round(futures, seconds, *rest):
        if queued and seconds:
            rounds.append([call[0] for *_, call in queued].count("evaluate"))
            for future, tasks, call in queued:
                future.set_result(tasks.perform(call))
            queued.clear()
        return wait(futures, 0, *rest)

    monkeypatch.setattr(pool, "ThisProcess", InRounds)
    monkeypatch.setattr(pool.concurrent.futures, "wait", after_a_round)
    monkeypatch.setattr(pool, "_CHUNK_SECONDS", 0)
    study = logged_study(trials=50, refine=80)
    run_here(study, "narrow")
    narrow, width[0] = sum(map(bool, rounds)), 100
    rounds.clear()
    run_here(study, "wide")
    assert_same_results("narrow", "wide")
    assert max(rounds[2:]) > 16 and sum(map(bool, rounds)) < narrow
