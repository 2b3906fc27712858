"""What a worker for SPARQL or SQL gives up before its first query. The kernel enforces it."""

import ctypes
import errno
import fcntl
import os
import resource
import signal
import struct
import sys

MEMORY_MB = 1024
_STACK_MB = 8
_GRACE_SECONDS = 2

# For each machine, its AUDIT_ARCH value and the number of its system call `socket`.
_MACHINES = {"x86_64": (0xC000003E, 41), "aarch64": (0xC00000B7, 198)}
_LOAD, _JUMP_IF_EQUAL, _RETURN = 0x20, 0x15, 0x06
_ALLOW, _DENY = 0x7FFF0000, 0x00050000 | errno.EACCES
_PR_SET_SECCOMP, _PR_SET_NO_NEW_PRIVS, _SECCOMP_MODE_FILTER = 22, 38, 2


def _deny_sockets() -> None:
    """Oxigraph has an HTTP client for SERVICE, and no switch for it. This is a seccomp filter."""
    if sys.platform != "linux" or os.uname().machine not in _MACHINES:
        return
    architecture, socket_call = _MACHINES[os.uname().machine]
    steps = [
        (_LOAD, 0, 0, 4),
        (_JUMP_IF_EQUAL, 0, 2, architecture),
        (_LOAD, 0, 0, 0),
        (_JUMP_IF_EQUAL, 0, 1, socket_call),
        (_RETURN, 0, 0, _DENY),
        (_RETURN, 0, 0, _ALLOW),
    ]
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
    program = ctypes.create_string_buffer(struct.pack("HP", len(steps), ctypes.addressof(code)))
    prctl = ctypes.CDLL(None, use_errno=True).prctl
    prctl.argtypes = [ctypes.c_int, *[ctypes.c_ulong] * 4]
    if prctl(_PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) or prctl(
        _PR_SET_SECCOMP, _SECCOMP_MODE_FILTER, ctypes.addressof(program), 0, 0
    ):
        raise OSError(ctypes.get_errno(), "The kernel does not take a seccomp filter")


def _end_with_parent() -> None:
    """Standard input is a pipe on which nothing is sent. When it closes, SIGIO ends the process,
    also in the middle of a query, where no Python code would get to run.
    """
    for number in (signal.SIGIO, signal.SIGALRM):
        signal.signal(number, signal.SIG_DFL)
    fcntl.fcntl(0, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(0, fcntl.F_SETFL, fcntl.fcntl(0, fcntl.F_GETFL) | os.O_ASYNC)


def end_after(seconds: float | None) -> None:
    """For the case that Catalake is suspended and cannot keep a deadline. None lifts it."""
    signal.setitimer(signal.ITIMER_REAL, 0 if seconds is None else seconds + _GRACE_SECONDS)


def confine() -> None:
    _end_with_parent()
    _deny_sockets()
    # RocksDB starts a thread for each processor, and their unused stacks count too.
    cap = (MEMORY_MB + _STACK_MB * (os.cpu_count() or 1)) << 20
    _, ceiling = resource.getrlimit(resource.RLIMIT_DATA)
    cap = cap if ceiling == resource.RLIM_INFINITY else min(cap, ceiling)
    resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    # Search comes first when the processors are busy.
    os.nice(5)
