"""One run's line to the user: progress, Cancel and the log."""

from __future__ import annotations

from qgis.core import QgsProcessingFeedback

from relaygis.core.io.show.description import Description
from relaygis.core.model.monitor import Monitor, Progress

from ..words import in_form_words, progress_text, sentences_of
from .form import Form

STOP = "stop"  # how the panel ends a run: with the best plan so far, or
ABANDON = "abandon"  # with nothing
QUIET_SECONDS = 2.0  # between lines of progress in the log


class Cancelled(Exception):
    """The user pressed Cancel."""


class Job:
    def __init__(self, form: Form, feedback: QgsProcessingFeedback):
        self.form = form
        self.feedback = feedback
        self.keeps_best = False  # whether Cancel lets the core finish with the best plan so far
        self.monitor = Monitor(self.is_cancelled, self._show, in_form_words)
        self._stage = ""
        self._line = ""
        self._shown_at = 0.0

    def is_cancelled(self) -> bool:
        """Raise on Cancel, so that no work is done in vain, unless the best plan is wanted."""
        ending = getattr(self.feedback, "ending", "") or (self.feedback.isCanceled() and STOP)
        if ending == ABANDON or (ending and not self.keeps_best):
            raise Cancelled
        return bool(ending)

    def log_summary(self, description: Description) -> None:
        self.feedback.setProgress(100)
        self.feedback.pushInfo(description.headline)
        for name, text in sentences_of(description).items():
            self.feedback.pushConsoleInfo(f"{name}: {text}")
        for fault in (*description.faults, *description.reasons):
            self.feedback.reportError(fault)

    def _show(self, progress: Progress) -> None:
        self.is_cancelled()
        self.feedback.setProgress(100 * progress.fraction)
        line = progress_text(progress)
        rested = self.monitor.elapsed - self._shown_at >= QUIET_SECONDS
        if progress.stage != self._stage or (rested and line != self._line):
            self.feedback.setProgressText(line)
            self._stage = progress.stage
            self._line = line
            self._shown_at = self.monitor.elapsed
