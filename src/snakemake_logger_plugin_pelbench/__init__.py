"""Keeps Snakemake's account of a run off the screen. It stays in .snakemake/log/, and `-p` or `--verbose` shows it."""

import logging
import sys

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent


class LogHandler(LogHandlerBase):
    writes_to_stream, writes_to_file = True, False
    has_filter = has_formatter = needs_rulegraph = False
    _is_quiet = False

    def filter(self, record: logging.LogRecord) -> bool:
        settings = self.common_settings
        if getattr(record, "event", None) == LogEvent.WORKFLOW_STARTED:
            self._is_quiet = not (
                settings.dryrun or "dryrun" in sys.argv or settings.verbose or settings.printshellcmds
            )
        is_news = record.levelno >= logging.WARNING or record.getMessage().startswith("Nothing to be done")
        return (is_news or not self._is_quiet) and bool(super().filter(record))

    def emit(self, record: logging.LogRecord) -> None:
        text = self.format(record)
        if text not in ("", "None"):
            print(text, file=sys.stdout if self.common_settings.stdout else sys.stderr, flush=True)
