"""Verify a file's claims on several cores, and give the results in order as they come."""

import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from pathlib import Path

from weibsym.numerics.threads import cores
from weibsym.progress import counted
from weibsym.verification.claims_file import (
    Claim,
    ClaimResult,
    ClaimsFile,
    Fields,
    claim_reader,
    result_of,
)
from weibsym.verification.processes import Job, SharedWork
from weibsym.verification.verdict import Verdict

Verdicts = tuple[Verdict, Verdict | None]  # on a claim, and on its correction
_MOST_PROCESSES = 8  # each holds SymPy's caches, and few files have work for more
_CLAIMS_EACH = 3  # a worker takes as long to start as a claim or two
_ALONE_SECONDS = 0.5  # a file that is finished in this time starts none


def results_of(
    contents: ClaimsFile, places: Sequence[int] | None = None, workers: int | None = None
) -> Generator[ClaimResult, None, None]:
    """Of the claims at these places, or of all. `workers` counts this process."""
    claims, start = contents.claims, time.monotonic()
    places = range(len(claims)) if places is None else places
    others = min(workers or cores(), _MOST_PROCESSES, len(places) // _CLAIMS_EACH) - 1
    file = contents.fields, contents.folder.absolute()
    job = Job(lambda at: _verdicts(claims[at]), _verifier, file, lambda at: claims[at].ref)
    with closing(SharedWork[Verdicts]()) as shared:
        shared.assign(job, places)
        for place in counted(places, "verifying claim", lambda at: claims[at].ref):
            while place not in shared.results:
                if others > 0 and (workers or time.monotonic() - start > _ALONE_SECONDS):
                    shared.start(min(others, len(shared.waiting) // _CLAIMS_EACH), __name__)
                    others = 0
                shared.advance(place)
            yield ClaimResult(claims[place], *shared.results[place])


def _verdicts(claim: Claim) -> Verdicts:
    result = result_of(claim)
    return result.verdict, result.correction


def _verifier(fields: Fields, folder: Path) -> Callable[[int], Verdicts]:
    read = claim_reader(fields, folder)
    return lambda place: _verdicts(read(place))
