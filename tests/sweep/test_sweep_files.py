import codecs

import pytest

from aloha_sweep.base.errors import InputError
from aloha_sweep.sweep.file.reader import find_sweep, load_sweep
from tests.support.running import REPOSITORY

CLEAN = "receivers: [ordered_sic]\nn: [10]\nrho_db: [-10, 20]\nmu: [0.001, 0.3]\n"


@pytest.fixture
def load(tmp_path):
    def read(content):
        path = tmp_path / "été à deux" / "mine.yaml"
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_sweep(path)

    return read


def with_line(line):
    """CLEAN with this key replaced, and always on line 4 or 5."""
    key = line.partition(":")[0]
    kept = [old for old in CLEAN.splitlines() if not old.startswith(f"{key}:")]
    return "\n".join([*kept, *["#"] * (4 - len(kept)), line])


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        *[f"# é\n{CLEAN}".encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")],
        f"# “résumé” – 5 €\n{CLEAN}".encode("cp1252"),
        f"# Ѓ порог\n{CLEAN}".encode("cp1251"),
        CLEAN.replace("\n", "\r\n"),
        f"---\n{CLEAN}---\n",
        *map(
            with_line,
            [
                "mu: [3e-1, 1e-3, 0.30000000000000004]",
                "n: 010",
                "n: 1e1",
                "receivers: Ordered SIC",
                "receivers: [ordered-sic, ORDERED_SIC]",
                "rho_db: [20 dB, \N{MINUS SIGN}10dB]",
                "rho_db: {start: 20 dB, stop: -10, step: -30}",
                "rho_db: [&low -10, *low, '20']",
                "mu: {start: 0.001, stop: 0.3, num: 2, scale: log}",
            ],
        ),
    ],
)
def test_the_ways_people_write_give_one_sweep(load, content):
    assert load(content).as_written() == load(CLEAN).as_written()


@pytest.mark.parametrize(
    ("line", "axis", "expected"),
    [
        (
            "rho_db: {start: -0.3, stop: 0.3, step: 0.1}",
            "rho_db",
            (-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3),
        ),
        ("rho_db: {start: 0, stop: 7, step: 5}", "rho_db", (0, 5)),
        ("rho_db: [0,5,10]", "rho_db", (0, 5, 10)),
        ("mu: [1, {start: 0.01, stop: 100, num: 5, scale: log}]", "mu", (0.01, 0.1, 1, 10, 100)),
        ("n: {start: 1, stop: 10, num: 7, scale: log}", "n", (1, 2, 3, 5, 7, 10)),
        ("rho_db: range(0, 20, 5)", "rho_db", (0, 5, 10, 15)),
        ("n: [range(1, 3), 7]", "n", (1, 2, 7)),
        ("n: [20,100,500]", "n", (20, 100, 500)),
        ("receivers: ordered_sic, capture", "receiver", ("capture", "ordered_sic")),
        ("n: [3, 1000]", "i", (*range(200), 999)),
    ],
)
def test_ranges_and_defaults(load, line, axis, expected):
    assert load(with_line(line)).analysis.axes[axis] == expected


BOMB = "[&a0 1, " + ", ".join(f"&a{k + 1} [{f'*a{k},' * 10}]" for k in range(9)) + "]"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("rho: 3", 'unknown key "rho". Did you mean "rho_db"'),
        *[(f"{key}: 3", 'Did you mean "rho_db"? It is in dB') for key in ("ρ", "SNR")],
        ("μ: 3", 'Did you mean "mu"? It is linear'),
        *[(line, 'after the key: "q0: 1"') for line in ("q0:1\ni: 2", "q0 = 1\ni: 2", "q0:1")],
        *[
            (line, "is ambiguous")
            for line in ("n: [100, 1,500, 2,500]", "n: [1,500,2,500]", "i: [10,000]", "n: 10.000")
        ],
        ("rho_db: [0, 2,5, 5]", "decimal commas"),
        ("rho_db: np.linspace(0, 40, 5)", "Write a range as {start"),
        ("n: 1 000", "no spaces inside"),
        ("simulation: {slots: 100,000}", "no commas inside a number"),
        ("n : 3", 'the key "n" is repeated from line 2'),
        ("receivers: [orderd_sic]", 'unknown receiver "orderd_sic". Did you mean "ordered_sic"'),
        ("n: 2.5", "n must be a whole number"),
        ("n: {start: 1, stop: 2, num: 3}", "n must be a whole number"),
        ("n: 1000001", "1,000,000"),
        ("n: yes", "n must be a finite number"),
        ("q0: 1.2", "q0 must be from 0 to 1"),
        *[
            (f"mu: {value}", "mu must be")
            for value in ("0", "-1", ".nan", "NaN", "1e999", "[1, .inf]")
        ],
        *[(f"mu: {value}", "mu is empty") for value in ("", "[]", "~", "[[]]")],
        ("mu: 3 dB", "linear, not in dB"),
        ("rho_db: {start: 0, stop: 10, step: 0}", "step of rho_db is zero"),
        ("rho_db: {start: 0, stop: 10, step: -1}", "leads away from stop"),
        ("rho_db: {start: 0, stop: 10}", "either step or num"),
        ("rho_db: {start: 0, stop: 10, stepp: 1}", 'Did you mean "step"'),
        ("rho_db: {start: 0, stop: 10, num: 3, scale: log}", "above zero"),
        ("rho_db: -10:30", "Write a range as {start"),
        ("rho_db: [-10:30]", "Write a range as {start"),
        *[(line, "decimals with a point") for line in ("mu: [0,5]", "mu: 0,5", "q0: [0,5]")],
        ("rho_db: [2,5, 7,5]", "decimals with a point"),
        ("q0: {start: 0, stop: 1, step: 0,1}", "decimals with a point"),
        ("mu: [1, 2", "not valid YAML"),
        ("\tq0: 1", "Indent with spaces"),
        ("mu: !!python/name:os.getcwd", "tags"),
        ("mu: &self [*self]", "names nothing before it"),
        ("mu: " + "[" * 50, "nested more than"),
        (f"mu: {BOMB}", "counting what aliases repeat"),
        ("q0: {start: 0, stop: 1, step: 1e-300}", "limit of 100,000 values"),
        ("q0: {start: 0, stop: 1, num: 1e15}", "limit of 100,000 values"),
        ("backoff: [1, 0.5]", "key: value"),
        ("backoff: {a: [1, 0]}", "q must be"),
        ("backoff: {a: []}", "needs 1 to 64"),
        ("simulation: {slots: 0}", "slots must be"),
        ("simulation: {slots: 10, rho_db: 5}", 'rho_db has no "5.0"'),
        ("reuse: gone.nc", "gone.nc: no such cube"),
    ],
    ids=lambda value: value[:40],
)
def test_a_mistake_gets_one_message_with_its_line(load, line, message):
    with pytest.raises(InputError) as caught:
        load(with_line(line))
    assert "mine.yaml, line 5: " in str(caught.value) and message in str(caught.value)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("# nothing\n", "empty"),
        ("n: 3\nrho_db: 1", '"receivers" is missing'),
        (b"\x89HDF\r\n\x1a\n", "text file"),
        (CLEAN + "#" * 2**22, "larger than the limit"),
        (
            "receivers: ordered_sic_exact\nrho_db: 0\nn: 1000001",
            "line 3: n must be .* to 1,000,000",
        ),
        (
            "receivers: capture\nn: {start: 1, stop: 9000, step: 1}\n"
            "rho_db: {start: 0, stop: 1, num: 9000}\nmu: {start: 1, stop: 2, num: 9000}",
            "cells .* exceed the limit",
        ),
    ],
    ids=range(6),
)
def test_a_whole_file_is_refused(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


@pytest.mark.parametrize(
    "path", sorted((REPOSITORY / "sweeps").glob("*.yaml")), ids=lambda p: p.stem
)
def test_shipped_sweeps_are_valid_and_found_by_name(path):
    assert load_sweep(find_sweep(path.stem)).as_written() == load_sweep(path).as_written()
