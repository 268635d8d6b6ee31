import socket
import sys
from functools import partial
from pathlib import Path

import distributed
import pytest

from hil.batch import cluster
from hil.batch.executor import Batch, Executor
from hil.campaign.definition import Draws, load_campaign
from hil.campaign.runs import run_once
from interfaces.errors import InputError
from tests.hil.batch.squares import Squares


def squares(task, runs=6, identity="squares", **options):
    return [r["square"] for r in Executor(1, **options).run(Batch(task, runs, identity, "test"))]


def test_an_interrupted_batch_resumes_and_then_leaves_nothing_behind(journals):
    with pytest.raises(KeyboardInterrupt):
        squares(Squares(interrupt_at=4))
    other, again = Squares(), Squares()
    squares(other, identity="other")
    assert squares(again) == [0, 1, 4, 9, 16, 25]
    assert (len(other.calls), again.calls) == (6, [4, 5])
    assert not list(journals.iterdir())


def test_a_named_journal_can_be_extended_even_if_cut_mid_line(tmp_path):
    journal, more, last = tmp_path / "runs.jsonl", Squares(), Squares()
    squares(Squares(), 3, journal=journal)
    journal.write_bytes(journal.read_bytes()[:-5])
    assert squares(more, 5, journal=journal) == [0, 1, 4, 9, 16]
    assert squares(last, 4, journal=journal) == [0, 1, 4, 9]
    assert (more.calls, last.calls) == ([2, 3, 4], [])


def test_another_file_is_not_taken_for_the_journal(tmp_path):
    journal = tmp_path / "runs.jsonl"
    squares(Squares(), journal=journal)
    before = journal.read_bytes()
    with pytest.raises(InputError, match="not a journal of this work"):
        squares(Squares(), identity="other", journal=journal)
    assert journal.read_bytes() == before


def test_a_cache_that_cannot_be_written_names_a_remedy_that_every_command_has(journals):
    journals.parent.write_text("in the way")
    with pytest.raises(InputError, match="set XDG_CACHE_HOME"):
        squares(Squares())


def campaign_batch(name, runs):
    draws = Draws(load_campaign(name), 3, {})
    return Batch(partial(run_once, draws), runs, draws.identity(), name)


def test_two_processes_give_the_results_in_order():
    batch = Batch(Squares(), 40, "squares", "test")
    assert Executor(2).run(batch) == [{"square": number**2} for number in range(40)]


def test_a_cluster_gives_the_same_results():
    batch = campaign_batch("encounters", 12)
    alone = Executor(1).run(batch)
    assert len({result["weight"] for result in alone}) == 12
    with local_cluster(2, processes=False) as local:
        assert Executor(scheduler=local.scheduler_address).run(batch) == alone


@pytest.mark.validate
def test_one_core_two_cores_and_a_cluster_of_two_processes_agree(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[3]))
    batch = campaign_batch("faults", 6)
    alone = Executor(1).run(batch)
    assert any(result["height"] for result in alone)
    assert Executor(2).run(batch) == alone
    with local_cluster(2) as local:
        assert Executor(scheduler=local.scheduler_address).run(batch) == alone


def local_cluster(workers, **options):
    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    return distributed.LocalCluster(n_workers=workers, threads_per_worker=1, **loopback, **options)


def test_a_worker_with_other_code_is_refused():
    with pytest.raises(InputError, match="another version of Minima"):
        cluster._run_if_same_source("another digest", Squares(), 0)


def test_an_absent_scheduler_or_extra_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "_PATIENCE", 0.3)
    batch = Batch(Squares(), 1, "squares", "test")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match=f"no Dask scheduler answers at {address}"):
            Executor(scheduler=address).run(batch)
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(InputError, match=r"\[cluster\]: pip install 'distributed>="):
            Executor(scheduler=address).run(batch)
