"""Worker processes that each hold one task at a time, so that a death is pinned on its task."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib import import_module
from multiprocessing.connection import wait
from typing import Any, TypeAlias

OnStart: TypeAlias = Callable[[], None] | None


@dataclass(frozen=True)
class Crash:
    """Stands in for the result of a task whose process died."""


def in_processes(
    function: Callable[[Any], Any],
    tasks: Sequence[Any],
    workers: int,
    preload: Sequence[str],
    on_start: OnStart,
) -> Iterator[tuple[int, Any]]:
    waiting = deque(range(len(tasks)))
    processes: dict[Any, Any] = {}
    holding: dict[Any, int] = {}

    def start() -> Any:
        ours, theirs = multiprocessing.Pipe()
        process = _new_process(theirs, [ours, *processes], preload, on_start)
        with _ctrl_c_held():
            process.start()
            processes[ours] = process
        theirs.close()
        return ours

    def stop(pipe: Any) -> None:
        process = processes.pop(pipe)
        pipe.close()
        process.terminate()
        process.join()

    def feed(pipe: Any) -> None:
        holding[pipe] = waiting.popleft()
        with suppress(OSError):  # a dead worker shows when its answer is awaited
            pipe.send((function, tasks[holding[pipe]]))

    try:
        for _ in range(workers):
            feed(start())
        while holding:
            pipe: Any = wait(list(holding))[0]
            index = holding.pop(pipe)
            try:
                result, error = pipe.recv()
            except (EOFError, OSError):
                result, error = Crash(), None
                stop(pipe)
            if error:
                raise error
            if waiting:
                feed(pipe if pipe in processes else start())
            yield index, result
    finally:
        for pipe in list(processes):
            stop(pipe)


def _new_process(
    pipe: Any, parents_pipes: list[Any], preload: Sequence[str], on_start: OnStart
) -> Any:
    if has_one_thread():
        for module in preload:
            import_module(module)
    if has_one_thread():
        # A fork inherits the imports, which otherwise cost each worker a second.
        return multiprocessing.get_context("fork").Process(
            target=_serve, args=(pipe, parents_pipes, on_start), daemon=True
        )
    # Unlike the standard library's spawn, loky does not run the user's script again.
    from joblib.externals.loky.backend import resource_tracker
    from joblib.externals.loky.backend.process import LokyProcess

    if sys.platform != "win32":
        # Starting a process would start these helpers, and they let Ctrl-C through again.
        import_module("multiprocessing.resource_tracker").ensure_running()
        resource_tracker.ensure_running()
    return LokyProcess(
        target=_serve, args=(pipe, [], on_start), daemon=True, env={"OMP_NUM_THREADS": "1"}
    )


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """A process started here is deaf to Ctrl-C from birth, long before it can run `_serve`.

    This process hears of a Ctrl-C afterwards, when the worker is whole and can be stopped.
    """
    if sys.platform == "win32":
        import ctypes

        # Children inherit this. A Ctrl-C in these few milliseconds is lost, not put off.
        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, True)
        try:
            yield
        finally:
            ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
        return
    # Children inherit the mask. The handler is for a signal that reaches another thread.
    heard: list[int] = []
    handler = signal.getsignal(signal.SIGINT)
    swap = callable(handler) and threading.current_thread() is threading.main_thread()
    if swap:
        signal.signal(signal.SIGINT, lambda number, _: heard.append(number))
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        if swap:
            signal.signal(signal.SIGINT, handler)
        if heard:
            signal.raise_signal(signal.SIGINT)


def has_one_thread() -> bool:
    """Whether this process has one thread, and so can fork safely. Only Linux can tell."""
    return os.path.isdir("/proc/self/task") and len(os.listdir("/proc/self/task")) == 1


def _serve(pipe: Any, parents_pipes: list[Any], on_start: OnStart) -> None:
    """Work until the parent closes its end or dies. Ctrl-C is for the parent to handle."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    for inherited in parents_pipes:
        inherited.close()
    if on_start:
        on_start()
    with suppress(EOFError, OSError):
        while True:
            function, task = pipe.recv()
            answer: tuple[Any, Exception | None]
            try:
                answer = function(task), None
            except Exception as error:
                answer = None, error
            pipe.send(answer)
