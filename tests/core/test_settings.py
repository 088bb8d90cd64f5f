import os
import subprocess
import sys

import pytest


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="This system has no affinity")
def test_only_the_cores_that_the_process_may_use_are_counted():
    script = (
        "import os; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])\n"
        "from app.core.settings import Settings; print(Settings().threads_in_a_command)"
    )

    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b"1"
