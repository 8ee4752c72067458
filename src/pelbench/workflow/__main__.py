"""What the Snakefile's rules run: `PARENT JOB ARGUMENTS...`, where PARENT is the process that started the job."""

import os
import signal
import sys

from pelbench.errors import InputError
from pelbench.workflow import jobs

if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda *_: sys.exit("stopped"))
    parent, job, *arguments = sys.argv[1:]
    try:
        if os.getppid() != int(parent):
            sys.exit("stopped, since the run has ended")
        jobs.JOBS[job](*arguments)
    except InputError as error:
        sys.exit(f"pelbench: {error}")
    except OSError as error:
        sys.exit(f"pelbench: {error}\nFinished cells are kept; the same command resumes.")
    except KeyboardInterrupt:
        sys.exit("interrupted")
