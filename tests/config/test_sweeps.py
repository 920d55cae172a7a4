"""Sweeps: their values, their validation, and the plan that `simq check` shows."""

import gc

import pytest
from campaigns import MM1, SWEEP, codes, contents, numbers, saved
from support import invoke

import simq
from simq.core.errors import InputError
from simq.core.progress import Progress
from simq.models.load import load_config


def swept(sweep):
    return [point["parameters"] for point in simq.check(MM1 | {"sweep": sweep})["points"]]


@pytest.mark.parametrize(
    ("given", "values"),
    [
        ([0.3, 0.1], [0.3, 0.1]),
        ({"from": 0.1, "to": 0.7, "step": 0.1}, [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]),
        ({"from": 0.3, "to": 0.1, "step": -0.1}, [0.3, 0.2, 0.1]),
        ({"from": 1, "to": 2.2, "step": 0.5}, [1, 1.5, 2]),
        ({"from": 0.1, "to": 0.4, "count": 4}, [0.1, 0.2, 0.3, 0.4]),
        ({"from": 2, "to": 2, "step": 1}, [2]),
        ({"from": 0.001, "to": 1, "count": 4, "scale": "log"}, [0.001, 0.01, 0.1, 1]),
        ({"from": 0.001, "to": 1, "factor": 10}, [0.001, 0.01, 0.1, 1]),
        ({"from": 8, "to": 0.9, "factor": 0.5}, [8, 4, 2, 1]),
    ],
)
def test_a_range_has_exactly_the_values_that_one_would_write(given, values):
    assert swept({"service.mean": given}) == [{"service.mean": value} for value in values]


def test_the_last_key_varies_fastest_and_joined_keys_vary_together():
    points = swept({"servers, capacity": [[1, 5], [2, 6]], "seed": [7, 8]})
    assert [tuple(p.values()) for p in points] == [(1, 5, 7), (1, 5, 8), (2, 6, 7), (2, 6, 8)]


def test_whole_distributions_are_values_and_a_key_within_them_can_be_swept_too():
    laws = [{"dist": "exponential"}, {"dist": "erlang", "k": 2}]
    config = MM1 | {"sweep": {"service.mean": [1, 1.5], "service": laws}}
    waits = [point["exact"]["wait"] for point in simq.check(config)["points"]]
    assert waits == pytest.approx([1, 0.75, 4.5, 3.375])  # Pollaczek and Khinchine


def test_a_point_has_the_numbers_that_it_has_alone_for_any_jobs(tmp_path):
    alone = simq.replicate(MM1 | {"servers": 2}, out=tmp_path / "alone", jobs=1)
    sweep = simq.replicate(SWEEP, out=tmp_path / "sweep", jobs=5, trace="none")
    rows = [row for row in numbers(sweep) if row["parameters"] == {"servers": 2}]
    assert [row | {"parameters": {}} for row in rows] == numbers(alone)


def test_points_that_come_to_the_same_model_share_their_runs(tmp_path):
    report = simq.replicate(MM1 | {"sweep": {"replications": [5, 2]}}, out=tmp_path)
    assert [row.n for row in report.rows if row.metric == "wait"] == [5, 2]
    assert len([*tmp_path.glob("points/*/traces/*")]) == 5


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"servers": [1, 2, 0]}, r"a.yaml:\d+: servers: .*\(at servers=0\)"),
        ({"service.men": [1]}, 'did you mean "mean"'),
        ({"servers": []}, "give a list of values"),
        ({"servers": 2}, "give a list of values"),
        ({"servers": [1, 1.0]}, "listed twice"),
        ({"servers": [1], "seed, servers": [[1, 2]]}, "swept twice"),
        ({"seed, servers": [[1, 2], [3]]}, "one for each key"),
        ({"servers": {"from": 1, "to": 4}}, "one of step, factor and count"),
        ({"servers": {"from": 1, "to": 4, "step": 0}}, "never gets"),
        ({"servers": {"from": 4, "to": 1, "step": 1}}, "never gets"),
        ({"servers": {"from": 1, "to": 4, "factor": 1}}, "never gets"),
        ({"servers": {"from": 0, "to": 4, "factor": 2}}, "above 0"),
        ({"seed": {"from": 1, "to": 1e90, "step": 1e-90}}, "limit of 10,000"),
        ({"seed": {"from": 1e-90, "to": 1e90, "factor": 1.001}}, "limit of 10,000"),
        ({key: {"from": 1, "to": 101, "step": 1} for key in ("seed", "servers")}, "10,201 points"),
        ({"run.customers": [1e12], "replications": [9999]}, "the limit is a year"),
        ({"seed": [*range(11)], "replications": [10**6]}, "limit of 10,000,000"),
    ],
)
def test_a_bad_point_is_refused_before_any_point_runs(tmp_path, sweep, message):
    config = saved(tmp_path / "a.yaml", MM1 | {"sweep": sweep})
    with pytest.raises(InputError, match=message):
        simq.replicate(config, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_check_shows_the_plan_and_foresees_the_disk_within_a_factor_of_two(tmp_path):
    config = saved(tmp_path / "a.yaml", SWEEP | {"run": {"customers": 20_000}})
    assert "3 points, 12 runs: about 1 second of one core" in invoke("check", config).stdout
    for trace in ("parquet", "csv", "none"):
        simq.replicate(config, out=tmp_path / trace, trace=trace)
        used = sum(map(len, contents(tmp_path / trace).values()))
        assert 0.5 < simq.check(config, trace=trace)["bytes"] / used < 2


def test_check_refuses_a_count_that_replicate_would():
    with pytest.raises(InputError, match="-n: -1 is not allowed"):
        simq.check(MM1, -1)


def test_shards_in_one_folder_complete_it_in_any_order(tmp_path):
    whole = simq.replicate(SWEEP, out=tmp_path / "whole", compare=True)
    out = tmp_path / "shared"
    for shard in (13, *range(12, 1, -1)):  # more shards than runs
        report = simq.replicate(SWEEP, out=out, shard=f"{shard}/13", compare=True)
        assert "unfinished" in codes(report)
        assert not (out / "report.json").exists()
    assert simq.replicate(SWEEP, out=out, shard="1/13", compare=True).to_dict() == whole.to_dict()
    assert (out / "report.json").read_text() == whole.to_json()
    assert len([*out.glob("points/*/traces/*")]) == 12


def test_analyze_merges_shards_from_several_folders(tmp_path):
    whole = simq.replicate(SWEEP, out=tmp_path / "whole", statistics=["mean", "p90"])
    folders = [tmp_path / str(shard) for shard in (3, 1, 2)]
    for folder in folders:
        simq.replicate(SWEEP, out=folder, shard=f"{folder.name}/3")
    assert simq.analyze(*folders, statistics=["mean", "p90"]).to_dict() == whole.to_dict()
    traced = [simq.analyze(*f, from_traces=True) for f in (folders, [tmp_path / "whole"])]
    assert numbers(traced[0]) == numbers(traced[1])
    twice = simq.analyze(folders[0], folders[0], folders[1])
    assert "8 of its 12 runs" in dict(twice.warnings)["unfinished"]
    simq.replicate(SWEEP, out=folders[1], shard="1/3", seed=2)
    with pytest.raises(InputError, match="not shards of one campaign"):
        simq.analyze(*folders)


def test_a_shard_does_not_complete_another_campaign_that_took_the_folder_meanwhile(tmp_path):
    class Intruder(Progress):
        def analyzing(self):
            simq.replicate(MM1, out=tmp_path, shard="1/2", seed=2)

    simq.replicate(MM1, out=tmp_path, shard="1/2")
    report = simq.replicate(MM1, out=tmp_path, shard="2/2", progress=Intruder())
    assert report.row("wait").n == 4
    assert not (tmp_path / "report.json").exists()


@pytest.mark.parametrize("shard", ["0/2", "3/2", "1", "a/b", "/2"])
def test_a_shard_counts_from_one(tmp_path, shard):
    with pytest.raises(InputError, match="I from 1 to N"):
        simq.replicate(MM1, out=tmp_path, shard=shard)


@pytest.mark.parametrize(
    "sweep",
    [
        {"utilization": [0.5, 0.995, 1.5]},
        {"servers": [1, 3], "service.mean": [0.5, 4]},
        {"capacity": [1, 4], "run.terminating": [False, True]},
    ],
)
def test_what_the_points_of_a_sweep_share_changes_none_of_them(sweep):
    config = {"model": "queue", "time_unit": "min", "run": {"customers": 50}}
    config["interarrival"] = config["service"] = {"dist": "exponential", "mean": "90s"}
    for point in load_config(config | {"sweep": sweep}).points:
        [alone] = load_config(config, point.parameters).points
        assert point.model.profile() == alone.model.profile()


def test_a_mapping_under_two_keys_is_checked_for_each():
    schedule = {"dist": "schedule", "rates": [1, 2], "every": 5}
    config = {"model": "queue", "interarrival": schedule, "service": schedule, "run": {"time": 9}}
    with pytest.raises(InputError, match="service: a schedule gives arrivals by the clock"):
        load_config(config)


def test_a_refused_config_leaves_the_garbage_collector_running():
    with pytest.raises(InputError):
        simq.check({"model": "queue"})
    assert gc.isenabled()
