import math
from dataclasses import replace

import numpy as np
import pytest

from hushnet.coordinator import evaluate, random_site
from hushnet.emulator import emulate
from support.sites import plan_of


def recorded_site(**options):
    site = random_site(20, 20, 20, **options)
    return replace(site, recorded=site.draw_events(400, np.random.default_rng(1)))


@pytest.mark.parametrize(("channel", "slots"), [("reliable", 1), ("slotted", 1), ("slotted", 3)])
def test_on_the_same_events_the_nodes_do_exactly_what_the_scorer_counts(channel, slots):
    site = recorded_site(channel=channel, slots=slots)
    rng = np.random.default_rng(2)
    plan = plan_of(site, [math.nan, *np.exp(-rng.uniform(2, 5, 19))], rng.integers(slots, size=20))
    result, score = emulate(site, plan), evaluate(site, plan)
    for figure in ("events", "loss", "missed", "collided", "tx_per_event", "busiest_share"):
        assert getattr(result, figure) == pytest.approx(getattr(score, figure)), figure
    assert score.missed > 0 and (score.collided > 0) == (channel == "slotted")


def test_retries_recover_collisions_but_not_misses():
    site = recorded_site(channel="slotted")
    result = emulate(site, plan_of(site, math.exp(-3)))
    assert result.recovered == result.collided > 0.1
    assert result.final_loss == result.missed
    assert result.books.stored == result.acknowledged == round(result.tx_per_event * result.events)


def test_each_delivered_event_raises_one_alarm():
    site = random_site(30, 25, 25)
    result = emulate(site, plan_of(site, math.exp(-5)), events=500)
    assert result.tx_per_event > 2
    assert result.books.alarms == round(500 * (1 - result.loss))


def test_a_seed_repeats_a_run():
    site = random_site(20, 20, 20, channel="slotted")
    first, again, other = (
        emulate(site, plan_of(site, 0.05), events=200, seed=seed).as_dict() for seed in (1, 1, 2)
    )
    assert first == again != other


def test_without_a_plan_the_coordinator_computes_one():
    result = emulate(random_site(20, 15, 15), events=1000)
    assert result.loss < 0.025 and result.tx_per_event < 2
