"""The cores and memory that this process may use, under a batch system or in a container too."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_CGROUPS = Path("/sys/fs/cgroup")


def usable_cores() -> int:
    """The number of cores that this process may use."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quotas = [quota / period for quota, period in _group_limits("cpu.max")]
    # Version 1 of control groups has the two numbers in two files.
    older = zip(_group_limits("cpu.cfs_quota_us", "cpu"), _group_limits("cpu.cfs_period_us", "cpu"), strict=False)
    quotas += [quota / period for (quota,), (period,) in older if quota > 0]
    if (granted := os.environ.get("SLURM_CPUS_PER_TASK", "")).isdecimal():
        quotas.append(int(granted))
    return max(min([cores, *map(math.ceil, quotas)]), 1)


def usable_memory() -> float:
    """The bytes of memory that this process may use; infinite where that cannot be told."""
    limits = [*_group_limits("memory.max"), *_group_limits("memory.limit_in_bytes", "memory")]
    sizes = [math.inf, *(size for (size,) in limits)]
    if sys.platform != "win32":
        import resource

        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
        caps = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
        sizes += [cap for cap in caps if cap != resource.RLIM_INFINITY]
    return min(sizes)


def _group_limits(name: str, controller: str = "") -> Iterator[list[int]]:
    """The numbers in a file of this process's control group on Linux, and in those of the groups above it."""
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controller in controllers.split(","):
                own = Path(group.lstrip("/"))
                for folder in (own, *own.parents):
                    with suppress(OSError, ValueError):  # `max` is no limit
                        yield [int(word) for word in (_CGROUPS / controller / folder / name).read_text().split()]
