"""The site file's ``process`` section."""

import numpy as np
import pytest
from scipy.linalg import expm

from mobile_coverage.errors import InputError
from support.estimation import joining, line, watched

MATRIX = np.array([[0.5, 0.25], [-1.0, 0.75]])


def model(points=2, keys=None, step=1.0, **process):
    return watched(line(points), keys, **process).site.process.over(step)


def rates(points, keys, **dynamics):
    return watched(line(points), keys, dynamics=dynamics).site.process.written.dynamics


def test_a_number_a_diagonal_and_a_matrix_mean_the_same():
    for noise in (2, [2, 2], [[2, 0], [0, 2]]):
        assert model(dynamics=MATRIX, noise=noise).noise.tolist() == [[2, 0], [0, 2]]


def test_one_pois_matrices_stand_for_all():
    read = model(3, states=2, dynamics=MATRIX, noise=[1, 2], sensing=[1, 0], sensor_noise=[1, 2, 3])
    assert (read.dynamics == np.kron(np.eye(3), MATRIX)).all()
    assert read.noise.diagonal().tolist() == [1, 2] * 3
    assert read.sensing.argmax(axis=1).tolist() == [0, 2, 4]
    assert read.uncoupled and not model(dynamics=MATRIX).uncoupled


def test_matrices_come_from_files_beside_the_site(tmp_path):
    (tmp_path / "a.csv").write_text("0,5;0,25\r\n-1;0,75\r\n")
    (tmp_path / "q.csv").write_text("1\n2\n")
    np.save(tmp_path / "a.npy", np.asfortranarray(MATRIX.astype(">f4")))
    for name in ("a.csv", "a.npy"):
        process = watched(line(2), folder=tmp_path, dynamics=name, noise="q.csv").site.process
        assert (process.over(1).dynamics == MATRIX).all()
        assert process.over(1).noise.diagonal().tolist() == [1, 2]
        assert process.files == (tmp_path / name, tmp_path / "q.csv")


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (np.array([{}, {}]), "holds object"),
        (MATRIX * 1j, "holds complex"),
        (MATRIX * np.nan, "finite"),
        (np.ones((2, 2, 2)), "3 dimensions"),
        (np.ones((0, 0)), "got 0 rows"),
    ],
)
def test_unusable_arrays_are_refused(tmp_path, values, cause):
    np.save(tmp_path / "a.npy", values)
    with pytest.raises(InputError, match=f"site.yaml: process.dynamics: .*{cause}"):
        model(folder=tmp_path, dynamics="a.npy")


@pytest.mark.parametrize(
    ("kept", "cause"), [(-3, "damaged"), (20, "not a .npy"), (0, "not a .npy")]
)
def test_a_cut_off_array_is_refused(tmp_path, kept, cause):
    np.save(path := tmp_path / "a.npy", MATRIX)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match=cause):
        model(folder=tmp_path, dynamics="a.npy")


@pytest.mark.parametrize(
    ("process", "cause"),
    [
        ({"dynamics": np.eye(4)}, "size 2; got 4 rows of 4; set 'states'"),
        ({"dynamics": [1, 2, 3]}, "got 3 numbers"),
        ({"dynamics": []}, "got 0 numbers"),
        ({"dynamics": "diffusion"}, "a .csv or .npy file"),
        ({"dynamics": "absent.csv"}, "absent.csv: cannot be read"),
        ({"dynamics": {"flow": 1}}, "the site has none"),
        ({"dynamics": {"difusion": 1}}, "did you mean 'diffusion'"),
        ({"dynamics": {"decay": -100}}, "decay is per second"),
        ({"noise": [1, -1]}, "must not be negative"),
        ({"noise": MATRIX}, "symmetric"),
        ({"noise": [[1, 2], [2, 1]]}, "semi-definite"),
        ({"sensor_noise": 0}, "must be positive"),
        ({"sensor_noise": [[2, 1], [1, 2]]}, "independent"),
        ({"sensing": [1, 0]}, "rows of 1 numbers"),
        ({"states": 1000}, "over the limit"),
        ({"packet_loss": 30}, "at most 1"),
        ({"packet_loss": {"to_bad": 0.1}}, "'to_good' is missing"),
        ({"nois": 1}, "did you mean 'noise'"),
    ],
)
def test_a_bad_process_is_refused(process, cause):
    with pytest.raises(InputError, match=f"site.yaml: process.*{cause}"):
        model(**{"dynamics": 1} | process)


def test_diffusion_follows_the_roads_through_junctions():
    junction = {"name": "p9", "x": 15, "y": 0}
    keys = {"junctions": [junction], "roads": joining((1, 2), (2, 9), (3, 9))}
    keys["roads"][0]["length"] = 5
    expected = [[-4, 4, 0], [4, -5, 1], [0, 1, -1]]
    assert rates(3, keys, diffusion=100) == pytest.approx(np.array(expected))


def test_flow_runs_the_way_that_roads_are_written_and_mixes_where_they_meet():
    expected = [[-1.1, 0, 0], [0.5, -1.1, 0.5], [0, 0, -1.1]]
    keys = {"roads": joining((1, 2), (3, 2))}
    assert rates(3, keys, flow=10, decay=0.1) == pytest.approx(np.array(expected))


def test_a_ready_model_is_sampled_over_the_step():
    keys = {"roads": joining((1, 2), (2, 3))}
    expected = expm(7 * rates(3, keys, flow=1, diffusion=3))
    assert model(3, keys, 7, dynamics={"flow": 1, "diffusion": 3}).dynamics == pytest.approx(
        expected
    )
    assert model(1, step=7, dynamics={"decay": 0.1}).noise == pytest.approx(5 * (1 - np.exp(-1.4)))
    assert model(1, step=7, dynamics={"decay": 0}).noise == pytest.approx(7)


def test_pois_on_one_spot_mix_at_once():
    keys = {"roads": joining((1, 2)), "sensing_range": 1e-3}
    process = watched([(0, 0), (0, 0)], keys, dynamics={"diffusion": 1}).site.process
    assert process.over(100).dynamics == pytest.approx(np.full((2, 2), 0.5), rel=1e-3)
