"""Which eigenvalues of the full J are more than noise."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from avisim import _core
from avisim.encoding.front_end import StimulusRow
from avisim.quadratic.fits import CoreModel, QuadraticFit, fit_with
from avisim.support.progress import Progress, progress_bar

TESTS = ("both", "shift", "shuffle")


def significant_fit(
    model: CoreModel,
    rows: Sequence[StimulusRow],
    test: str,
    n_shifts: int,
    seed: int,
    threads: int,
    progress: bool,
) -> tuple[QuadraticFit, dict[str, float]]:
    """The fit with only the features that pass, and the limit of each test that was run."""
    with _shuffle_then_shift_bars(n_shifts, progress) as report:
        features, shuffle_limit, shift_limit = _core.test_quadratic(
            model, rows, _core.QuadraticNull[test], n_shifts, seed, threads, report
        )
    limits = {"shuffle": shuffle_limit}
    if shift_limit is not None:
        limits["shift"] = shift_limit
    return fit_with(model, *features), limits


@contextmanager
def _shuffle_then_shift_bars(n_shifts: int, shown: bool) -> Iterator[Progress]:
    """The core reports one count, of shuffles and then refits. A refit takes far longer than a
    shuffle, so each kind gets a bar of its own."""
    n_shuffles = _core.QUADRATIC_SHUFFLES
    with ExitStack() as open_bar:
        shuffles = open_bar.enter_context(
            progress_bar(n_shuffles, "shuffle test", "shuffle", shown)
        )
        refits: Progress | None = None

        def report(done: int) -> None:
            nonlocal refits
            if refits is None:
                shuffles(done)
                if done < n_shuffles:
                    return
                open_bar.close()
                refits = open_bar.enter_context(
                    progress_bar(n_shifts, "shift test", "refit", shown)
                )
            refits(done - n_shuffles)

        yield report
