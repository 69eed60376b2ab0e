"""The Learn page's lessons, one a file."""

from . import guessing, iteration, lost, phase, smoothing, start, transition

LESSONS = (
    phase.LESSON,
    lost.LESSON,
    smoothing.LESSON,
    start.LESSON,
    iteration.LESSON,
    guessing.LESSON,
    transition.LESSON,
)
