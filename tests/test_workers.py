import os
import signal
from concurrent.futures import BrokenExecutor

import pytest

from relaygis.workers import Workers


def test_the_pool_outlives_a_lost_worker_and_ignores_ctrl_c():
    with Workers(1) as workers:
        tasks = [workers.submit(os._exit, 1), workers.submit(os.getpid), workers.submit(os.getpid)]
        assert tasks[1].cancel()
        with pytest.raises(BrokenExecutor):
            tasks[0].result()
        assert tasks[2].result() != os.getpid()
        assert workers.submit(signal.getsignal, signal.SIGINT).result() == signal.SIG_IGN
