"""The versions that stand for the harness's own files, whose text no key covers.

tests/test_stored_scores.py fails when a change to those files moves a score; raise the version then.
"""

FORMAT = 2  # of the stored files, which docs/results.md describes; `migration` reads the older ones
ESTIMATION = 3  # how frames reach a method, and its answer the store
SCORING = 3  # how a metric is applied to each pair, and its values combined over a sequence

# The harness: modules and packages of `pelbench` that no cell follows by their code.
HARNESS = (
    "arrays",
    "cli",
    "compiled.fingerprint",
    "compiled.kernels",
    "compiled.threads",
    "digests",
    "downloads",
    "errors",
    "estimation",
    "files",
    "locations",
    "plugins",
    "runner",
    "scoring",
    "sequences",
    "store",
    "transfer",
    "types",
    "workflow",
)
