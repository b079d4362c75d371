"""A long stage tells how far it has come, by a made-up clock."""

from network_peers import run_study
from pipeshed.base.progress import counted, on_progress
from pipeshed.workflow.progress import Progress


def said_by(steps, step_s):
    said, now_s = [], [0.0]
    progress = Progress(said.append, lambda: now_s[0])
    with progress.stage("fire_flow"):
        for _ in counted(range(steps), steps):
            now_s[0] += step_s
    assert progress.timings_s == {"fire_flow": steps * step_s}
    return said


def test_a_short_stage_says_only_its_name():
    assert said_by(8, 0.5) == ["fire_flow ..."]


def test_a_long_stage_tells_the_time_left_ever_more_seldom():
    assert said_by(2000, 0.125)[1:] == [
        "fire_flow: 40 of 2,000 done, about 4 min left",
        "fire_flow: 120 of 2,000 done, about 4 min left",
        "fire_flow: 280 of 2,000 done, about 4 min left",
        "fire_flow: 600 of 2,000 done, about 3 min left",
        "fire_flow: 1,080 of 2,000 done, about 2 min left",
        "fire_flow: 1,560 of 2,000 done, about 55 s left",
    ]


def test_every_fire_and_shutdown_is_counted(town):
    heard = []
    town.pipes([[(0, 0), (100, 0)], [(100, 0), (200, 0)], [(200, 0), (300, 0)]]).reservoir()
    town.layer("junctions", [(300, 0)], demand=[1.0]).set(fire_flow={}, criticality={})
    for name in ("fire_flow", "criticality"):
        with on_progress(lambda *counts: heard.append(counts)):
            run_study(town.project, name)
    assert heard == [(done, 3) for done in range(4)] * 2
