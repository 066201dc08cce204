"""Workers on a Dask cluster: one that is running, or one that dask-jobqueue starts as a YAML file describes."""

import inspect
import shlex
import shutil
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import Any

from trajrecon.core.errors import InputError, suggest
from trajrecon.ensembles.pool import Died, Pool, Task
from trajrecon.mission.document import load_document, resolve_path
from trajrecon.mission.mission import locating
from trajrecon.stages.workspace import Listener

_TYPES = {
    "slurm": "SLURMCluster",
    "pbs": "PBSCluster",
    "sge": "SGECluster",
    "lsf": "LSFCluster",
    "oar": "OARCluster",
    "moab": "MoabCluster",
    "htcondor": "HTCondorCluster",
    "local": "local.LocalCluster",
}
_OF_THE_CLUSTER = {"scheduler_options", "shared_temp_directory"}
_LOOPBACK = "127.0.0.1"


def _library(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError as error:
        raise InputError(
            f"--scheduler and --cluster need Dask ({error}). Install it with: pip install 'trajrecon[cluster]'"
        ) from None


@contextmanager
def dask_pool(address: str | None, description: Path | None, count: int | None, listener: Listener) -> Iterator[Pool]:
    distributed = _library("distributed")
    with ExitStack() as stack:
        cluster = stack.enter_context(_started(description, count)) if description else None
        try:
            client = stack.enter_context(distributed.Client(cluster or address, set_as_default=False))
        except (OSError, ValueError) as error:
            raise InputError(
                f"cannot reach a Dask scheduler at {address}: {error}. Give the address that `dask scheduler` prints"
            ) from None
        if not client.nthreads():
            listener.say(f"waiting for workers to join {client.scheduler.address}")
        yield partial(_share_out, distributed, client)


def _share_out(
    distributed: Any, client: Any, tasks: Mapping[int, Task[Any]], at_once: int | None
) -> Iterator[tuple[int, Any]]:
    """The scheduler itself gives a dead worker's tasks to another, until one task has been in too many deaths."""
    waiting, numbers, finishing = iter(tasks.items()), {}, distributed.as_completed(loop=client.loop)

    def submit(count: int | None) -> None:
        for number, task in islice(waiting, count):
            future = client.submit(task, pure=False)
            numbers[future.key] = number
            finishing.add(future)

    submit(at_once)
    for future in finishing:
        try:
            result = future.result()
        except distributed.KilledWorker:
            result = Died("every Dask worker that took it died. If memory ran out, give the workers more")
        except (CancelledError, OSError) as error:
            raise InputError(
                f"the Dask scheduler was lost ({type(error).__name__}). Finished work is kept: give the command again"
            ) from None
        except ImportError as error:
            raise InputError(f"a Dask worker cannot run trajrecon: {error}. Install this version there") from None
        yield numbers.pop(future.key), result
        future.release()
        submit(1)


@contextmanager
def _started(description: Path, count: int | None) -> Iterator[Any]:
    """The cluster, with its jobs submitted. They are cancelled afterwards."""
    kind, options, jobs = read_cluster(description)
    if jobs is None and count is None:
        raise InputError(f"{description}: say how many `jobs` to submit, or give --workers")
    if (command := kind.job_cls.submit_command) and not shutil.which(program := shlex.split(command)[0]):
        raise InputError(f"{description}: `{program}` is not on the PATH. Run this where jobs can be submitted")
    refusals: list[Exception] = []
    try:
        # A job alone finds a bad value before there is a scheduler to shut down.
        kind.job_cls("", name="trial", **{key: options[key] for key in options.keys() - _OF_THE_CLUSTER})
        cluster = kind(job_cls=_watched(kind.job_cls, refusals), **options)
    except Exception as error:
        raise InputError(f"{description}: dask-jobqueue refuses this cluster: {error}") from None

    async def submit() -> None:
        cluster.scale(**({"jobs": jobs} if jobs else {"n": count}))
        await cluster

    with cluster:
        cluster.sync(submit)
        if refusals:
            raise InputError(f"{description}: a job was refused: {str(refusals[0]).strip()}")
        yield cluster


def _watched(kind: Any, refusals: list[Exception]) -> type:
    """A kind of job that notes a refusal. Dask would only log it, wait for ever, and then fail to shut down."""
    status = _library("distributed").Status

    class Job(kind):  # type: ignore[misc]
        """A cluster job that keeps the error if it cannot be submitted, so that it can be reported."""

        async def start(self) -> None:
            try:
                await super().start()
            except Exception as error:
                refusals.append(error)
                self.status = status.running

        async def close(self) -> None:
            if self.job_id:
                with suppress(ProcessLookupError):
                    await super().close()
            self.status = status.closed

    return Job


def read_cluster(description: Path) -> tuple[Any, dict[str, Any], int | None]:
    """The dask-jobqueue class, its arguments, and the number of jobs."""
    document = load_document(description)
    options = dict(document.data)
    name, jobs = options.pop("type", None), options.pop("jobs", None)
    with locating(document):
        if not isinstance(name, str) or name not in _TYPES:
            raise InputError(f"name the queueing system. {suggest(name, _TYPES)}", ("type",))
        module, _, attribute = f"dask_jobqueue.{_TYPES[name]}".rpartition(".")
        kind = getattr(_library(module), attribute)
        known = {key for base in kind.job_cls.__mro__[:-1] for key in inspect.signature(base.__init__).parameters}
        known -= {"self", "scheduler", "args", "kwargs", "base_class_kwargs"}
        known |= {"type", "jobs", *_OF_THE_CLUSTER}
        for key, value in document.data.items():
            if key not in known:
                raise InputError(f"unknown key. {suggest(key, sorted(known))}", (key,))
            if key in ("jobs", "cores", "processes") and not (type(value) is int and value > 0):
                raise InputError("must be a whole number, 1 or more", (key,))
        if not isinstance(scheduler := options.get("scheduler_options", {}), dict):
            raise InputError("expected keys and values, as in {interface: ib0}", ("scheduler_options",))

    if "cores" in options:
        options.setdefault("processes", options["cores"])  # threads would only queue for Python's lock
    if "log_directory" in options:
        folder = resolve_path(str(options["log_directory"]), document.place(("log_directory",)))
        options["log_directory"] = str(folder.absolute())
    defaults: dict[str, Any] = {"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"}
    if name == "local" and "interface" not in {*options, *scheduler}:
        defaults["host"] = _LOOPBACK
        options.setdefault(
            "worker_extra_args", ["--host", _LOOPBACK, "--no-dashboard", "--dashboard-address", f"{_LOOPBACK}:0"]
        )
    return kind, options | {"scheduler_options": defaults | scheduler}, jobs
