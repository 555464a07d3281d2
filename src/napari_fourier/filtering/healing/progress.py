"""Tell a caller how far the work has come. The caller may raise, to cancel it."""

from ..plane import Progress


def stages(progress: Progress, count: int) -> list[Progress]:
    """A listener for each of `count` equal stages of the work."""

    def stage(number: int) -> Progress:
        return lambda share: progress((number + share) / count)

    return [stage(number) for number in range(count)]
