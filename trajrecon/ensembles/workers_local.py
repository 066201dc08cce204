"""Worker processes on this machine. Each imports once, and then takes pickled tasks from a pipe.

The standard library's pools do not serve: one death breaks the whole pool, their workers outlive a killed parent,
and they either fork a process that has threads or run the user's script again.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager, suppress
from queue import SimpleQueue
from typing import Any

from trajrecon.core.environment import DEFAULT_VARIABLES
from trajrecon.ensembles.pool import Died, Pool, Task


class _Worker:
    """One process, started when it is first needed and again after it dies."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._lock, self._dismissed = threading.Lock(), False

    def do(self, task: Task[Any]) -> Any:
        with self._lock:
            if self._dismissed:
                return Died("it was interrupted")
            process = self._process = self._process or subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={**DEFAULT_VARIABLES, **os.environ, "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            )
        assert process.stdin
        assert process.stdout
        try:
            pickle.dump(pickle.dumps(task), process.stdin)
            process.stdin.flush()
            result, error = pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            status = self.close()
            how = f"{signal.strsignal(-status)}, signal {-status}" if status < 0 else f"exit status {status}"
            return Died(f"its worker process died ({how}). If memory ran out, use fewer --workers")
        if error is not None:
            raise error
        return result

    def dismiss(self) -> None:
        with self._lock:
            self._dismissed = True
            if self._process:
                self._process.kill()

    def close(self) -> int:
        """Returns the exit status."""
        with self._lock:
            process, self._process = self._process, None
        if process is None:
            return 0
        with suppress(OSError), process:
            pass
        return process.wait()


@contextmanager
def local_pool(count: int) -> Iterator[Pool]:
    workers, executors = [_Worker() for _ in range(count)], []
    idle: SimpleQueue[_Worker] = SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def do(task: Task[Any]) -> Any:
        worker = idle.get()
        try:
            return worker.do(task)
        finally:
            idle.put(worker)

    def pool(tasks: Mapping[int, Task[Any]], at_once: int | None) -> Iterator[tuple[int, Any]]:
        executors.append(threads := ThreadPoolExecutor(min(count, at_once or count)))
        numbers = {threads.submit(do, task): number for number, task in tasks.items()}
        for future in as_completed(numbers):
            yield numbers.pop(future), future.result()

    try:
        yield pool
    finally:
        for worker in workers:
            worker.dismiss()
        for threads in executors:
            threads.shutdown(cancel_futures=True)
        for worker in workers:
            worker.close()


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears it too, and ends its workers
    results = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing printed can get among the results
    tasks: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        try:
            with os.fdopen(os.dup(0), "rb") as pipe:
                while True:
                    tasks.put(pickle.load(pipe))
        finally:
            os._exit(0)  # the parent has gone, and nobody wants the task in hand

    threading.Thread(target=listen, daemon=True).start()
    while True:
        task = tasks.get()
        try:
            reply = pickle.dumps((pickle.loads(task)(), None))
        except Exception as error:
            error.add_note(f"In the worker:\n{traceback.format_exc()}")
            reply = pickle.dumps((None, error))
        results.write(reply)
        results.flush()


if __name__ == "__main__":
    _serve()
