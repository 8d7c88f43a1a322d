import resource

import psutil
import pytest

from mixsubmod.model import memory

MIB = 2**20


@pytest.fixture
def system(tmp_path, monkeypatch):
    """Write files of a made-up /proc/self and /sys/fs/cgroup."""
    monkeypatch.setattr(memory, "_PROCESS_FOLDER", tmp_path)
    for name in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE", "CPUS_PER_TASK"):
        monkeypatch.delenv(f"SLURM_{name}", raising=False)

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n".replace("HERE", str(tmp_path)))

    return write


def test_without_limits_it_is_the_machine(system):
    assert 0 < memory.available_memory() <= memory.total_memory() == psutil.virtual_memory().total


def test_cgroup_2_binds_from_above_and_cached_files_are_free(system):
    system(
        {
            "cgroup": "0::/job/step",
            "mountinfo": "1 0 0:1 / HERE/fs rw - cgroup2 cgroup2 rw",
            "fs/job/step/memory.max": "max",
            "fs/job/memory.max": 100 * MIB,
            "fs/job/memory.current": 70 * MIB,
            "fs/job/memory.stat": f"anon {40 * MIB}\ninactive_file {30 * MIB}",
        }
    )
    assert (memory.total_memory(), memory.available_memory()) == (100 * MIB, 60 * MIB)


def test_cgroup_1_in_a_container_that_sees_only_its_own_group(system):
    system(
        {
            "cgroup": "5:cpu:/\n4:memory:/docker/abc",
            "mountinfo": "1 0 0:1 /docker/abc HERE/fs rw shared:1 - cgroup cgroup rw,memory",
            "fs/memory.limit_in_bytes": 64 * MIB,
            "fs/memory.usage_in_bytes": 14 * MIB,
        }
    )
    assert (memory.total_memory(), memory.available_memory()) == (64 * MIB, 50 * MIB)


@pytest.mark.parametrize("request_", [{"MEM_PER_NODE": 600}, {"MEM_PER_CPU": 200, "CPUS_ON_NODE": 3}])
def test_a_slurm_job(system, monkeypatch, request_):
    for name, value in request_.items():
        monkeypatch.setenv(f"SLURM_{name}", str(value))
    assert memory.available_memory() < memory.total_memory() == 600 * MIB


def test_the_limit_of_address_space(system, monkeypatch):
    monkeypatch.setattr(resource, "getrlimit", lambda _: (5 * MIB, resource.RLIM_INFINITY))
    assert (memory.total_memory(), memory.available_memory()) == (5 * MIB, 0)
