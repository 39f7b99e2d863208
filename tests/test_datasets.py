import pytest
from numpy.testing import assert_array_equal

from docs.studies import examples
from plpkit import datasets


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("crow", (40, 1, 3256.3)),
        ("lyu", (24, 1, 70.7)),
        ("sonata", (30, 1, 1832.25)),
        ("three_systems", (9, 3, 10)),
    ],
)
def test_sizes_and_arrays(name, size):
    load = getattr(datasets, f"load_{name}")
    data, (X, y) = load(), load(return_X_y=True)
    assert (data.n_failures, data.n_systems, data.end) == pytest.approx(size)
    assert_array_equal(X, data.X)
    assert_array_equal(y, data.y)
    assert X.flags.writeable


def test_the_example_files_are_what_their_script_makes(tmp_path, monkeypatch):
    monkeypatch.setattr(examples, "FOLDER", tmp_path)
    examples.main()
    made = list(tmp_path.iterdir())
    assert len(made) == 5
    for path in made:
        assert datasets.example_file(path.stem).read_text() == path.read_text()
    with pytest.raises(ValueError, match=r"Choose from.*tracker"):
        datasets.example_file("pumps")
