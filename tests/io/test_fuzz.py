"""Whatever is done to a file, our own parsers end in a result or an `InputError`."""

import gzip
import io
import os
import re
import warnings
import zipfile

import nibabel as nib
import numpy as np
import pytest
from deck_writers import WRITERS, carp, package

import manifoldmra as mra
from manifoldmra.io.meshes.overlays import read_overlay
from manifoldmra.samples.points import read_points, reading_for

ROUNDS = int(os.environ.get("MANIFOLDMRA_FUZZ_ROUNDS", 150))
SCRAPS = [*b'- " , ; # / \\ nan inf 1e999 0 -1 99999999999999999999999 \x00 \xff f v lon'.split(), b"\n", b" ", b"\t"]
NUMBERS = b"0 1 2 3 7 -1 0.5 nan inf 40000000 4294967296 9223372036854775807 1e300".split()


def mutated(data, generator):
    for _ in range(generator.integers(1, 4)):
        start = generator.integers(len(data) + 1)
        end = start + generator.choice([0, 1, 3, 20, len(data)], p=[0.35, 0.3, 0.2, 0.1, 0.05])
        pieces = [b"", SCRAPS[generator.integers(len(SCRAPS))], generator.bytes(1), data[:start][-15:]]
        data = data[:start] + pieces[generator.integers(4)] + data[end:]
    return data


def assert_survives(read, path, versions):
    refused = []
    for version in versions:
        path.write_bytes(version)
        try:
            with warnings.catch_warnings(action="ignore", category=mra.DataWarning):
                read(path)
            refused.append(False)
        except mra.InputError:
            refused.append(True)
    assert 0 < np.mean(refused) < 1  # so the damage is neither harmless nor total


@pytest.mark.parametrize("name", WRITERS)
def test_meshes(name, tmp_path):
    generator = np.random.default_rng(0)
    files = [WRITERS[name](generator).data for _ in range(ROUNDS // 15)]
    assert_survives(mra.load, tmp_path / name, (mutated(data, generator) for data in 10 * files))


@pytest.mark.parametrize("name", ["a.ply", "a.msh", "a.mesh", "a.off", "a.glb", "a.gii", "a.bdf", "a.inp"])
def test_meshes_with_one_wrong_number(name, tmp_path):
    """This leaves the file's frame whole, and so reaches further into a parser."""
    generator = np.random.default_rng(1)

    def changed(data):
        start, end = (spans := [m.span() for m in re.finditer(rb"\d+|\Z", data)])[generator.integers(len(spans))]
        same_length = str(generator.integers(10 ** (min(end - start, 9)))).encode().ljust(end - start)
        return data[:start] + (same_length if name == "a.glb" else generator.choice(NUMBERS)) + data[end:]

    files = [WRITERS[name](generator).data for _ in range(ROUNDS // 15)]
    assert_survives(mra.load, tmp_path / name, map(changed, 10 * files))


@pytest.mark.parametrize("name", ["a.elem", "a.pts"])
def test_opencarp(name, tmp_path):
    written, points = carp(generator := np.random.default_rng(0))
    (tmp_path / "a.elem").write_bytes(written.data)
    (tmp_path / "a.pts").write_bytes(points)
    data = (tmp_path / name).read_bytes()
    assert_survives(mra.load, tmp_path / name, (mutated(data, generator) for _ in range(ROUNDS)))


def test_the_models_in_a_3mf_archive(tmp_path):
    """The archive's checksums would catch all damage from outside."""
    generator = np.random.default_rng(0)
    with zipfile.ZipFile(io.BytesIO(WRITERS["a.3mf"](generator).data)) as archive:
        (name, root), *others = [(name, archive.read(name)) for name in archive.namelist()]
    versions = (package({name: mutated(root, generator)} | dict(others)) for _ in range(ROUNDS))
    assert_survives(mra.load, tmp_path / "a.3mf", versions)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_mgh(pack, tmp_path):
    generator, data = np.random.default_rng(0), nib.MGHImage(np.ones((4, 1, 2, 3), "f4"), np.eye(4)).to_bytes()
    versions = (pack(mutated(data, generator))[: -1 if step % 9 == 0 else None] for step in range(ROUNDS))
    assert_survives(lambda path: read_overlay(path, 8), tmp_path / "a.mgz", versions)


@pytest.mark.parametrize(
    "data",
    [b'# a\nlon,lat,id\n1.5,2,"a,b"\n3,4e0,c\n5,,d\n', b"Title\nlon;lat\n1,5;2\n3;4\n", b"1 2 3\n4 5 6\n7 8 9\n"],
)
@pytest.mark.parametrize("has_values", [True, False])
def test_tables(data, has_values, tmp_path):
    generator, reading = np.random.default_rng(0), reading_for(mra.Sphere(), None, None, has_values)

    def read(path):
        return [part.passed_on() for part in read_points(path, mra.Sphere(), reading)]

    assert_survives(read, tmp_path / "a.csv", (mutated(data, generator) for _ in range(ROUNDS)))


def test_saved_fields(tmp_path):
    box, generator, path = mra.Box([(0, 1), (0, 1)]), np.random.default_rng(0), tmp_path / "a.npz"
    points = box.sample(50, seed=0)
    mra.fit(box, points, points[:, 0], level=1, smoothing=1e-4).save(path)
    whole, arrays = path.read_bytes(), dict(np.load(path))

    def repacked():
        """The archive's checksums would catch all damage from outside."""
        name, packed = generator.choice([*arrays, *["header"] * 9]), io.BytesIO()
        if name == "header":
            changed = np.array(mutated(str(arrays[name]).encode(), generator).decode("latin1"))
        else:
            array = arrays[name]
            changed = [array.ravel()[1:], array[None], array.astype(str), array + 10**4, -1.0 * array][
                generator.integers(5)
            ]
        np.savez(packed, **arrays | {name: changed})
        return packed.getvalue()

    versions = (repacked() if step % 4 else mutated(whole, generator) for step in range(2 * ROUNDS))
    assert_survives(lambda path: mra.load_field(path).std(points), path, versions)


def test_an_archive_cannot_claim_more_than_it_holds(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive, archive.open("coefficients.npy", "w") as member:
        np.lib.format.write_array_header_1_0(member, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)})
    with pytest.raises(mra.InputError, match="claims the shape"):
        mra.load_field(tmp_path / "a.npz")
    monkeypatch.setattr("manifoldmra.io.archives.MOST_UNPACKED", 50)
    with pytest.raises(mra.InputError, match="unpacks to more than"):
        mra.load_field(tmp_path / "a.npz")
