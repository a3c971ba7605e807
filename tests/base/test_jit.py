import os
import subprocess
import sys

import pytest

PROGRAM = """
import numpy as np, aloha_sweep as aloha
print(aloha.max_sum_rate("ordered_sic", n=[23, 5000], rho_db=-2.5).mu.tolist())
for receiver in "ordered_sic", "ordered_sic_exact", "unordered_sic_exact":
    print(aloha.throughput(receiver, n=30, rho_db=3, mu=0.08, q0=np.linspace(0, 1, 9)).tolist())
"""


@pytest.mark.slow
def test_a_loaded_kernel_gives_the_same_bits_as_one_just_compiled(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    compiled, loaded = (
        subprocess.check_output([sys.executable, "-c", PROGRAM], env=environment) for _ in range(2)
    )
    assert list(tmp_path.rglob("*.nbc")) and compiled == loaded
