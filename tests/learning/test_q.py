import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hushnet.coordinator import make_plan, random_site
from hushnet.coordinator.planning.qlearning.agents import DISCOUNT, Agents
from hushnet.coordinator.planning.qlearning.levels import LEVELS
from hushnet.coordinator.planning.qlearning.rewards import worth
from hushnet.coordinator.planning.scoring import score
from hushnet.emulator.api import default_settings, open_bench
from hushnet.emulator.live import live_run
from support.emulation import held_plan, reasons, started, true_score, wait


@given(
    st.lists(st.tuples(st.integers(0, 2), st.booleans()), min_size=1, max_size=6),
    st.booleans(),
    st.integers(1, 2),
)
def test_a_reward_is_what_the_report_changes(entries, slotted, needed):
    slots, sending = (np.array(column) for column in zip(*entries, strict=True))

    def served(senders):
        through = np.count_nonzero(np.bincount(slots[senders]) == 1) if slotted else senders.sum()
        return int(through >= needed)

    adds, lost = worth(np.zeros(len(slots), int), slots if slotted else None, sending, 1, needed)
    assert lost == 1 - served(sending)
    for entry, added in enumerate(adds):
        own = np.arange(len(slots)) == entry
        assert added == served(sending | own) - served(sending & ~own)


def test_an_agent_learns_the_discounted_return_and_crosses_a_dip():
    rewards = np.zeros((1, LEVELS))
    rewards[0, [5, 7]] = 1, 3
    agents = Agents.at(np.array([5]))
    for _ in range(200):
        agents.learn(rewards, 0.5)
    assert agents.q[0, 7].max() == pytest.approx(3 / (1 - DISCOUNT))
    for _ in range(4):
        agents.levels = agents.choose(0, np.random.default_rng(0))
    assert agents.levels.tolist() == [7]


def test_offline_q_beats_the_equal_threshold():
    result = make_plan(random_site(25, 25, 25, channel="slotted"), method="q")
    assert result.score.loss < result.equal.score.loss / 2


def from_voronoi(channel):
    site = random_site(25, 25, 25, channel=channel)
    return site, make_plan(site, method="voronoi-min").plan


@pytest.mark.parametrize(("channel", "loss", "reports"), [("slotted", 0.25, 1.1), ("reliable", 0.03, 1.6)])
def test_online_q_learns_from_journals(channel, loss, reports):
    run = started(*from_voronoi(channel), learn="q")
    assert true_score(run).loss > 0.7
    run.play(1200)
    assert true_score(run).loss < loss and true_score(run).tx_per_event < reports


def test_q_acks_learns_without_journals_and_no_step_costs_more_than_the_budget():
    run = started(*from_voronoi("slotted"), {"journals": False}, learn="q-acks", loss_budget=0.05)
    run.play(7000)
    assert true_score(run).loss < 0.4
    assert run.bench.pilot.timeline == []
    site, plans = run.bench.world.site, run.bench.coordinator.store.plans()
    fresh = site.draw_events(20_000, np.random.default_rng(9))
    losses = [score(fresh, row.plan, "slotted").loss for row in reversed(plans)]
    assert np.diff(losses).max() < 0.05
    assert np.diff([row.at for row in reversed(plans)]).min() >= 3600


def test_without_a_budget_q_acks_tries_nothing_unproven():
    run = started(*from_voronoi("slotted"), {"journals": False}, learn="q-acks", loss_budget=0)
    run.play(1000)
    wait(run, 1)
    assert all("putting 0.00 %" in reason for reason in reasons(run)[1:])
    assert true_score(run).loss > 0.6


async def test_learned_thresholds_reach_nodes_over_a_real_broker():
    site, start = from_voronoi("slotted")
    with open_bench(site, default_settings(learn="q"), live=True) as bench:
        async with live_run(bench) as run:
            await run.start(start)
            await run.play(350)
            await run.settle()
        assert bench.coordinator.current.reason.startswith("q-learning")
        learned = bench.coordinator.current.plan.thresholds
        assert held_plan(run).thresholds == pytest.approx(learned, nan_ok=True)
        assert true_score(run).loss < 0.45
