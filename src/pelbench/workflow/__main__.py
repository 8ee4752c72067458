"""What the Snakefile's rules run: `PARENT JOB ARGUMENTS...`, where PARENT is the process that started the job."""

import os
import signal
import sys
from contextlib import suppress

from pelbench.errors import InputError
from pelbench.runner.machine import start_and_end_quickly
from pelbench.workflow import jobs

_SCREEN = 9  # where the rule has kept Snakemake's own standard error

if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda *_: sys.exit("stopped"))
    start_and_end_quickly()
    parent, job, *arguments = sys.argv[1:]
    try:
        if os.getppid() != int(parent):
            sys.exit("stopped, since the run has ended")
        jobs.JOBS[job](*arguments)
    except InputError as error:
        sys.exit(f"pelbench: {error}")
    except OSError as error:
        with suppress(OSError):  # on a full disk, the log stays empty
            os.write(_SCREEN, f"pelbench: {error}\n".encode())
        sys.exit(f"pelbench: {error}\nFinished cells are kept; the same command resumes.")
    except KeyboardInterrupt:
        sys.exit("interrupted")
