import os
import signal
from concurrent.futures import BrokenExecutor

import pytest

from relaygis.workers import Workers


def test_the_pool_outlives_a_lost_worker_and_ignores_ctrl_c():
    with Workers(2) as workers:
        with pytest.raises(BrokenExecutor):
            workers.submit(os._exit, 1).result()
        assert workers.submit(os.getpid).result() != os.getpid()
        assert workers.submit(signal.getsignal, signal.SIGINT).result() == signal.SIG_IGN
