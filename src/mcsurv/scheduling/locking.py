"""One run at a time in a folder."""

import fcntl
import getpass
import os
import subprocess
from functools import cache
from pathlib import Path

from mcsurv.errors import InputError


@cache  # a second lock would be refused to the process that holds the first
def claim_folder(on_slurm: bool) -> None:
    _hold_lock(Path(".snakemake/mcsurv.lock"))
    if on_slurm:
        refuse_leftover_jobs()


def _hold_lock(path: Path) -> None:
    """Until this process ends, however it ends. Snakemake's own lock would outlive a crash."""
    descriptor = os.open(path, os.O_CREAT | os.O_RDWR, 0o666)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(
            "Another run is using this folder. Wait for it, or use --directory."
        ) from None
    except OSError as error:
        print(f"This file system has no locks ({error}). Start one run at a time.")


def refuse_leftover_jobs() -> None:
    """Slurm's jobs outlive their driver, and a second copy of one would race it for its files."""
    listing = ["squeue", "--noheader", "--user", getpass.getuser(), "--format", "%i|%k|%Z"]
    found = subprocess.run(listing, text=True, capture_output=True, check=False)
    if found.returncode:
        raise InputError(f"Cannot tell whether jobs are still running: {found.stderr.strip()}")
    jobs = (line.split("|", 2) for line in found.stdout.splitlines())
    # The executor names each job's rule in its comment; a driver that is itself a job has none.
    if left := [
        job
        for job, comment, folder in jobs
        if comment.startswith("rule_") and Path(folder).resolve() == Path.cwd()
    ]:
        raise InputError(
            f"{len(left)} jobs of an earlier run in this folder are still queued or running. Wait "
            f"for them, or run `scancel {' '.join(left)}`; then repeat this command."
        )
