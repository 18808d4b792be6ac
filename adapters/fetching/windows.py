"""Keeps a command and its children together on Windows, which has no process groups to signal."""

import ctypes
import sys

_SUSPENDED = 0x4  # so that it starts no child before it is in the job
_NO_WINDOW = 0x8000000  # a console of its own: it cannot ask for a password
CREATION_FLAGS = _SUSPENDED | _NO_WINDOW

_EXTENDED_LIMITS = 9  # JobObjectExtendedLimitInformation
_KILL_ON_CLOSE = 0x2000  # JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE
_ACCESS = 0x0001 | 0x0100 | 0x0800  # PROCESS_TERMINATE, _SET_QUOTA and _SUSPEND_RESUME


class _Limits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION, of which only the flags matter here."""

    _fields_ = (
        ("time_limits", ctypes.c_int64 * 2),
        ("flags", ctypes.c_uint32),
        ("working_set", ctypes.c_size_t * 2),
        ("process_limit", ctypes.c_uint32),
        ("affinity", ctypes.c_size_t),
        ("classes", ctypes.c_uint32 * 2),
        ("io_counters", ctypes.c_uint64 * 6),
        ("memory", ctypes.c_size_t * 4),
    )


if sys.platform == "win32":
    _kernel = ctypes.WinDLL("kernel32", use_last_error=True)
    _kernel.CreateJobObjectW.restype = ctypes.c_void_p
    _kernel.OpenProcess.restype = ctypes.c_void_p

    class Family:
        """A job object. Windows ends all in it when we close it, or are killed."""

        def __init__(self, suspended_pid: int) -> None:
            """Takes the process in, and lets it run. Raises OSError if that fails."""
            self._job = ctypes.c_void_p(_kernel.CreateJobObjectW(None, None))
            process = ctypes.c_void_p(_kernel.OpenProcess(_ACCESS, False, suspended_pid))
            limits = _Limits(flags=_KILL_ON_CLOSE)
            size = ctypes.sizeof(limits)
            try:
                if not (
                    _kernel.SetInformationJobObject(
                        self._job,
                        _EXTENDED_LIMITS,
                        ctypes.byref(limits),
                        size,
                    )
                    and _kernel.AssignProcessToJobObject(self._job, process)
                    and ctypes.WinDLL("ntdll").NtResumeProcess(process) == 0
                ):
                    error = ctypes.WinError(ctypes.get_last_error())
                    self.end()
                    raise error
            finally:
                _kernel.CloseHandle(process)

        def end(self) -> None:
            if self._job:
                _kernel.TerminateJobObject(self._job, 1)
                _kernel.CloseHandle(self._job)
                self._job = ctypes.c_void_p()
