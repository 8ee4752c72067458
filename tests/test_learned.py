"""Methods that bring their own times and devices. The tests of ptlflow's networks skip without the extra `learned`."""

import os
import pickle
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from test_own_methods import error, shifted

import pelbench
from pelbench.methods.learned import training_data
from pelbench.plugins import load
from pelbench.plugins.parameters import resolve

needs_torch = pytest.mark.skipif(not find_spec("ptlflow"), reason="needs the extra 'learned'")


@pytest.fixture
def weights():
    """RAFT-small's, trained on Chairs and Things."""
    if not os.path.isfile(path := os.environ.get("PELBENCH_TEST_WEIGHTS", "")):
        pytest.skip("needs PELBENCH_TEST_WEIGHTS, a file of RAFT-small's weights")
    return path


def raft_small(first, second, checkpoint):
    return pelbench.estimate(first, second, "ptlflow", model="raft_small", checkpoint=checkpoint, options={"iters": 12})


@pytest.fixture
def elsewhere(project):
    for name in "ab":
        pelbench.write_flow(f"flows/tiny/{name}.flo", np.full((24, 32, 2), (1, 0), np.float32))
    project.variants(net={"method": "precomputed", "folder": "flows", "times": "times.csv", "machine": "an A100"})
    return project


def test_precomputed_flows_take_their_times_from_a_file(elsewhere):
    for seconds in (0.25, 0.5):
        Path("times.csv").write_text(f"\ufeffsequence,dataset,seconds\r\na,tiny,{seconds}\r\nb, tiny, 2\r\n\r\n")
        elsewhere.compute()
        assert elsewhere.results().by_sequence("tiny", "seconds").loc["net"].tolist() == [seconds, 2]
    assert any(note.startswith("Timed on an A100") and "net" in note for note in elsewhere.results().time_caveats())
    Path("times.csv").write_text("dataset,sequence,seconds\ntiny,a,1\n")
    elsewhere.compute()
    assert "times.csv has no time for tiny/b" in elsewhere.printed


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("dataset;sequence;seconds\n", "must begin with the line"),
        ("dataset,sequence,seconds\ntiny,a,0,5\n", "more values than columns"),
        ("dataset,sequence,seconds\ntiny,a,12 ms\n", "is no time in seconds"),
        ("dataset,sequence,seconds\ntiny,a,nan\n", "is no time in seconds"),
        ("dataset,sequence,seconds\ntiny,a,1\ntiny,a,2\n", "two times"),
    ],
)
def test_a_bad_file_of_times_stops_the_run(elsewhere, text, cause):
    Path("times.csv").write_text(text)
    with pytest.raises(pelbench.InputError, match=f"times.csv.*{cause}"):
        elsewhere.compute()


def test_what_a_method_was_tuned_on_may_depend_on_its_parameters(project):
    source = """
        import numpy as np
        from pelbench import method

        @method(tuned_on=lambda parameters: [parameters["data"]])
        def net(first, second, *, data: str = "chairs"):
            return np.zeros((*first.shape, 2))
    """
    project.write("methods/net.py", source)
    project.methods.append("net")
    project.variants(fitted={"method": "net", "data": "tiny"})
    project.compute()
    assert project.results().methods["net"].tuned_on == ["chairs"]
    assert project.results().methods["fitted"].tuned_on == ["tiny"]


def test_a_checkpoint_names_its_training_data():
    assert training_data({"checkpoint": "things"}) == ["chairs", "things"]
    for checkpoint in ("sintel", "kitti", "mix"):
        assert {"sintel-sample", "kitti-sample"} <= set(training_data({"checkpoint": checkpoint}))


@pytest.mark.parametrize("checkpoint", ["tartan", "things288960", "things_288960"])
def test_a_checkpoint_that_never_saw_the_benchmarks_gets_no_star_on_them(checkpoint):
    assert not {"sintel", "kitti", "middlebury"} & set(training_data({"checkpoint": checkpoint}))


@pytest.mark.parametrize("model", ["memfof", "streamflow", "videoflow_bof"])
def test_a_model_that_needs_more_frames_is_refused(model):
    with pytest.raises(pelbench.InputError, match="needs more than two frames"):
        resolve(load("method", "ptlflow"), {"model": model, "checkpoint": "things"})


@needs_torch
def test_the_device_can_be_chosen_and_a_macs_default_is_its_processor(weights, monkeypatch):
    pytest.importorskip("ptlflow")  # its imports look inside the functions that are replaced here
    monkeypatch.setattr("torch.cuda.is_available", lambda: False)
    monkeypatch.setattr("torch.backends.mps.is_available", lambda: True)
    frames, network = shifted(5, -3, (60, 90)), {"model": "raft_small", "checkpoint": weights}
    default, chosen = (pelbench.estimate(*frames, "ptlflow", **network, device=each) for each in (None, "cpu"))
    assert (default.flow == chosen.flow).all()
    with pytest.raises(pelbench.InputError, match="no device 'cuda:99'"):
        pelbench.estimate(*frames, "ptlflow", **network, device="cuda:99")


def test_loading_the_plugin_imports_no_torch():
    script = "import sys; sys.modules['torch'] = None; from pelbench import plugins; plugins.load('method', 'ptlflow')"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.skipif(bool(find_spec("ptlflow")), reason="the extra is installed")
def test_without_the_extra_a_network_is_left_out_with_a_note(project):
    project.variants(raft={"method": "ptlflow", "model": "raft", "checkpoint": "things"})
    project.compute()
    assert "Left out: raft" in project.printed
    assert "the extra 'learned'" in project.printed


@needs_torch
@pytest.mark.long
@pytest.mark.parametrize(
    ("dataset", "expected"), [("middlebury", 0.475), ("kitti-sample", 4.79), ("sintel-sample", 8.58)]
)
def test_raft_small_has_the_error_that_ptlflows_own_adapter_gives(mirror, weights, dataset, expected):
    pairs = [
        pair for each in pelbench.load_dataset(dataset).values() for pair in each.pairs() if pair.truth is not None
    ]
    errors = [pelbench.score(raft_small(pair.first, pair.second, weights), pair.truth)["ee"] for pair in pairs]
    assert np.mean(errors) == pytest.approx(expected, rel=0.01)


@needs_torch
def test_every_form_of_the_weights_gives_one_flow(weights, tmp_path, monkeypatch):
    import torch

    from pelbench.methods import learned

    frames, state = shifted(5, -3, (60, 90)), {name: torch.from_numpy(each) for name, each in np.load(weights).items()}
    flow = raft_small(*frames, weights).flow
    assert error(flow, 5, -3) < 0.5
    monkeypatch.setenv("TORCH_HOME", str(tmp_path))
    with pytest.raises(pelbench.InputError, match="PELBENCH_OFFLINE is set"):
        raft_small(*frames, "things")
    (cached := tmp_path / "hub/checkpoints").mkdir(parents=True)
    torch.save({"state_dict": state}, cached / learned._addresses("raft_small")["things"].rpartition("/")[2])
    torch.save({"state_dict": state}, tmp_path / "lightning.ckpt")
    torch.save({f"module.{name}": each for name, each in state.items()}, tmp_path / "parallel.pth")
    for checkpoint in ("things", str(tmp_path / "lightning.ckpt"), str(tmp_path / "parallel.pth")):
        assert (raft_small(*frames, checkpoint).flow == flow).all()


class Trap:
    def __reduce__(self):
        return os.mkdir, ("sprung",)


@needs_torch
def test_weights_are_read_as_data_only(project):
    frames = shifted(0, 0, (8, 8))
    Path("code.pth").write_bytes(pickle.dumps(Trap(), 2))
    np.savez("code.npz", weight=np.array([Trap()]))
    np.savez("other.npz", weight=np.ones(3))
    for name in ("code.pth", "code.npz"):
        with pytest.raises(pelbench.InputError, match="something other than arrays"):
            raft_small(*frames, name)
    assert not Path("sprung").exists()
    with pytest.raises(pelbench.InputError, match="does not hold the weights of raft_small"):
        raft_small(*frames, "other.npz")
    with pytest.raises(pelbench.InputError, match="Did you mean 'things'"):
        raft_small(*frames, "thing")
