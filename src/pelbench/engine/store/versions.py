"""The versions that stand for the harness's own files, whose text no key covers.

tests/test_stored_scores.py fails when a change to those files moves a score; raise the version then.
"""

ESTIMATION = 4  # how frames reach a method, and its answer the store
SCORING = 3  # how a metric is applied to each pair, and its values combined over a sequence

# Tables, figures and the page are drawn again when any of these files and folders of the package changes.
REPORT = ("report", "packs", "imaging")

# The harness: modules and packages of `pelbench` that no cell follows by their code.
HARNESS = (
    "cli",
    "compiled.fingerprint",
    "compiled.kernels",
    "compiled.threads",
    "core.arrays",
    "core.digests",
    "core.estimation",
    "core.files",
    "core.locations",
    "core.scoring",
    "core.sequences",
    "core.sketches",
    "core.types",
    "data.downloads",
    "data.transfer",
    "engine",
    "errors",
    "formats.remembered",
    "packs",
    "plugins",
    "workflow",
)
