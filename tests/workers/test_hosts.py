"""Three hosts that cannot see the results, with TLS. One is lost, and one cut off for a while."""

import os
import sys

import pytest

from aloha_sweep.workers.tls import new_security
from tests.plugins.test_formulas import COPY
from tests.support.clusters import SWEEP, UNTIL_A_TILE, assert_as_local
from tests.support.running import command, write_sweep

WITH_PLUG_IN = SWEEP | {"plugins": "mine.py", "receivers": ["ordered_sic", "mine"]}
MISHAPS = f"""
    "$@" & run=$!
    {UNTIL_A_TILE}
    lose_host 1
    cut_link 2 6
    wait $run || exit
    bytes_on_the_wires >bytes
    ip route >routes
    scontrol update NodeName=host1 State=DOWN Reason=lost
"""
DASK = """
    dask="$PYTHON -m dask"
    options="--no-dashboard --dashboard-address 127.0.0.1:0 --protocol tls"
    options+=" --tls-ca-file $KEYS/cert.pem --tls-cert $KEYS/cert.pem --tls-key $KEYS/key.pem"
    $dask scheduler --host 10.77.0.9 $options 2>$KEYS/scheduler.log & started=$!
    trap 'kill -9 $started' EXIT
    for k in 1 2 3; do
        worker="worker tls://10.77.0.9:8786 --no-nanny --nthreads 1 --host 10.77.0.$k"
        (on_host $k $dask $worker $options) 2>$KEYS/$k.log &
        started+=" $!"
    done
    until [ "$(cat $KEYS/[123].log | grep -c 'Registered to')" = 3 ]; do
        kill -0 $started && sleep 0.2 || exit
    done
    export DASK_DISTRIBUTED__COMM__TLS__{CA_FILE,CLIENT__CERT}=$KEYS/cert.pem
    export DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY=$KEYS/key.pem
"""


@pytest.mark.parametrize("route", ["--scheduler=tls://10.77.0.9:8786", "--cluster=c.yaml"])
def test_the_cube_equals_the_local_one(tmp_path, slurm, route):
    hidden, shared, security = tmp_path / "login", tmp_path / "shared", new_security()
    for folder in (hidden, hidden / "local", shared):
        folder.mkdir()
    for folder in (hidden, hidden / "local"):
        (folder / "mine.py").write_text(COPY)
    write_sweep(hidden, base=WITH_PLUG_IN)
    (shared / "cert.pem").write_text(security.tls_ca_file)
    (shared / "key.pem").write_text(security.tls_client_key)
    (hidden / "c.yaml").write_text(
        f"{{kind: slurm, jobs: 3, cores: 1, memory: 1GB, interface: net0, log_directory: {shared}}}"
    )
    script = DASK * ("scheduler" in route) + MISHAPS
    environment = os.environ | {
        "HIDDEN": str(hidden),
        "KEYS": str(shared),
        "PYTHON": sys.executable,
    }
    prefix = [*slurm, "bash", "-c", script, "bash"]
    command("run", "mine.yaml", route, "--no-report", cwd=hidden, prefix=prefix, env=environment)
    assert_as_local(hidden, WITH_PLUG_IN)
    logs = "".join(path.read_text() for path in [*shared.glob("*.log"), *shared.glob("*.err")])
    assert all(f"Start worker at: tls://10.77.0.{k}:" in " ".join(logs.split()) for k in (2, 3))
    assert 10**4 < int((hidden / "bytes").read_text()) < 2 * 10**7
    assert [x.split()[0] for x in (hidden / "routes").read_text().splitlines()] == ["10.77.0.0/24"]
