import json
import os

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose
from shapes import surface, waves

import manifoldmra as mra

SPHERE = mra.Sphere()
POINTS = SPHERE.sample(6000, seed=0)
VALUES = waves(POINTS) + 0.1 * np.random.default_rng(0).normal(size=6000)
WEIGHTS = np.random.default_rng(1).uniform(1, 2, 6000)
GIVEN = {"level": 3, "smoothing": 1e-6}


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "3s"}),  # the wait for a dead worker
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.mark.usefixtures("client")
@pytest.mark.slow
def test_the_search_gives_the_one_process_result():
    lazy = da.from_array(POINTS, (700, 2)), da.from_array(VALUES, 1100)
    spread = mra.fit(SPHERE, *lazy, weights=da.from_array(WEIGHTS, 6000), level=3)
    alone = mra.fit(SPHERE, POINTS, VALUES, weights=WEIGHTS, level=3)
    assert spread.settings == alone.settings
    assert_allclose(spread.coefficients, alone.coefficients, atol=1e-9)


@pytest.mark.usefixtures("client")
def test_a_field_on_a_mesh_is_fitted_and_evaluated_lazily():
    mesh = surface("bracket")
    points = mesh.sample(3000, seed=0)
    field = mra.fit(mesh, da.from_array(points, (1000, 3)), points[:, :2], level=1, smoothing=1e-8)
    lazy = field(da.from_array(points, (800, 3)))
    assert (type(lazy), lazy.shape) == (da.Array, (3000, 2))
    assert_allclose(lazy.compute(), mra.fit(mesh, points, points[:, :2], **field.settings)(points), atol=1e-8)


def test_the_command_takes_a_pattern_and_a_scheduler(client, run):
    table = pd.DataFrame(np.c_[POINTS, VALUES], columns=[*"xyzv"])
    for part in range(3):
        table[part::3].to_parquet(f"day{part}.parquet")
    status, out, err = run(
        "fit sphere day*.parquet --level 3 --smoothing 1e-6 --json --scheduler", client.scheduler.address
    )
    assert status == 0, err
    assert json.loads(out)["samples"] == 6000
    assert json.loads(out)["fields"]["v"]["integral"] == pytest.approx(
        mra.fit(SPHERE, POINTS, VALUES, **GIVEN).integrate()
    )


@pytest.mark.usefixtures("client")
def test_a_worker_may_die_part_way(tmp_path):
    def die_in_the_second_pass(block, block_id=None):
        if block_id == (5,):
            with open(tmp_path / "visits", "a") as visits:
                visits.write("x")
            if (tmp_path / "visits").read_text() == "xx":
                os._exit(1)
        return block

    values = da.from_array(VALUES, 500).map_blocks(die_in_the_second_pass, meta=VALUES[:0])
    spread = mra.fit(SPHERE, da.from_array(POINTS, (500, 3)), values, **GIVEN)
    assert len((tmp_path / "visits").read_text()) > 2
    assert_allclose(spread.coefficients, mra.fit(SPHERE, POINTS, VALUES, **GIVEN).coefficients, atol=1e-10)
