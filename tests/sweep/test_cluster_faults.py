# SPDX-License-Identifier: GPL-3.0-or-later
"""A Dask cluster whose workers are of another version, or vanish."""

import pytest
from gnuradio import ddwave
from gnuradio.ddwave._sweep import cluster


def test_workers_of_another_version_are_refused_and_lost_ones_are_not_awaited(monkeypatch):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        host="127.0.0.1",
        n_workers=1,
        threads_per_worker=1,
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
    ) as local:
        address = local.scheduler_address
        with cluster.connect(address) as (submit, _):
            assert submit(abs, -3).result() == 3
            with monkeypatch.context() as patch:
                patch.setattr(cluster, "identity", lambda: "9.9")
                words = f"runs gr-ddwave {ddwave.__version__} .*, and this is 9.9"
                with pytest.raises(ValueError, match=words):
                    submit(abs, -3).result()
                with pytest.raises(ValueError, match=words), cluster.connect(address):
                    pass
            local.scale(0)
            local.sync(local._correct_state)
            monkeypatch.setattr(cluster, "PATIENCE", 0.1)
            with pytest.raises(OSError, match="has had no workers"):
                submit(abs, -3).result()
