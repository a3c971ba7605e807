import os
import shutil
import tempfile

import netCDF4
import pytest

from aloha_sweep.cubes.writer import create_netcdf

NAMES = ["plain", "a\\b", os.fsdecode(b"caf\xe9"), "café", "x#mode=nczarr", "[y]?z", "file:"]


@pytest.mark.parametrize("spare", ["spare", "odd\\spare"])
@pytest.mark.parametrize("name", NAMES, ids=ascii)
def test_a_file_is_created_at_any_path_and_leaves_no_link(tmp_path, monkeypatch, name, spare):
    folder, spare = tmp_path / name, tmp_path / spare
    try:
        folder.mkdir()
    except OSError:
        pytest.skip("this file system takes only UTF-8 names")
    spare.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(spare))
    with create_netcdf(folder / name) as file:
        assert not file.filepath().startswith("/dev/") and not list(spare.iterdir())
        file.title = "written"
    assert list(folder.iterdir()) == [folder / name]
    with netCDF4.Dataset(shutil.copy(folder / name, tmp_path / "copy.nc")) as file:
        assert file.title == "written"


def test_a_failure_names_its_cause(tmp_path):
    with pytest.raises(FileNotFoundError):
        create_netcdf(tmp_path / "missing" / "cube.nc")
