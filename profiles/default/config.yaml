# pelbench locks the folder itself, in a way that a killed run cannot leave behind, and keys each result by its content.
nolock: true
rerun-incomplete: true
rerun-triggers: mtime
scheduler: greedy
show-failed-logs: true
logger: [pelbench]
quiet: [host, reason]
