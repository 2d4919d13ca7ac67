"""MATLAB, HDF5 and NumPy files."""

import io
import struct
import zipfile
import zlib

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from explorer import InputError

T = np.arange(30) / 10
XYZ = np.random.default_rng(0).normal(size=(30, 3))


def mat(variables, **options):
    savemat(file := io.BytesIO(), variables, **options)
    return file.getvalue()


def npz(variables):
    np.savez_compressed(file := io.BytesIO(), **variables)
    return file.getvalue()


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def mat73(variables):
    """Laid out as MATLAB does it: by columns, with cells and struct arrays as references."""

    def put(group, name, value):
        if isinstance(value, dict) or np.asarray(value).dtype.names:
            names = list(value) if isinstance(value, dict) else value.dtype.names
            node, kind = group.create_group(name), "struct"
            order = np.fromiter((np.frombuffer(x.encode(), "S1") for x in names), object)
            node.attrs.create("MATLAB_fields", order, dtype=h5py.vlen_dtype("S1"))
            for field in names:
                put(node, field, value[field])
        elif isinstance(value, str):
            node, kind = (
                group.create_dataset(name, data=np.uint16([[ord(x)] for x in value])),
                "char",
            )
        elif (array := np.atleast_2d(value)).dtype == object:
            refs = root.require_group("#refs#")
            cells = [[put(refs, str(len(refs)), cell).ref] for cell in array.flat]
            node, kind = group.create_dataset(name, data=cells, dtype=h5py.ref_dtype), "cell"
        elif array.dtype == bool:
            node, kind = group.create_dataset(name, data=np.uint8(array.T)), "logical"
        else:
            node, kind = group.create_dataset(name, data=array.T), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(file := io.BytesIO(), "w", userblock_size=512) as root:
        for name, value in variables.items():
            put(root, name, value)
    return b"MATLAB 7.3 MAT-file".ljust(512) + file.getvalue()[512:]


def test_a_recorded_file_of_matrices_is_timed_by_its_sampling_rate(read_one, public_data):
    table = read_one(public_data / "imu-attitude/02_undisturbed_slow_rotation_B.mat")
    frame = table.frame
    assert (len(frame), table.name, table.clock, table.units) == (53_240, "", 0, {0: "s"})
    assert frame["time"][1000] == pytest.approx(3.5, rel=1e-5)
    assert frame["opt_quat[3]"].isna().sum() == 1706
    assert np.flatnonzero(frame["movement"])[[0, -1]].tolist() == [11_449, 43_728]


def test_a_recorded_struct_gives_its_fields(read_one, public_data):
    table = read_one(public_data / "battery/us06.mat")
    assert (len(table.frame), len(table.headers), table.clock) == (48_061, 9, None)
    assert table.headers[table.short_headers.index("Voltage")] == "meas.Voltage"
    assert isinstance(table.frame["meas.TimeStamp"][0], str)


@pytest.mark.parametrize("save", [mat, mat73])
def test_every_layout_of_matlab_becomes_columns(read_contents, save):
    records = np.empty(30, dtype=[("v", object), ("fix", object)])
    for i in range(30):
        records[i] = T[i], {"p": XYZ[i, :2]}
    cube = np.arange(120.0).reshape(30, 2, 2)
    words = np.array(["gps", "imu"] * 15, dtype=object)
    contents = read_contents(
        save(
            {
                "t": T,
                "s": {"wide": XYZ.T, "in": {"ok": T > 1}, "tag": words},
                "records": records,
                "P": cube,
                "calibration": np.eye(3),
                "info": "a run",
            }
        )
    )
    expected = {f"P[{i}][{j}]": cube[:, i, j] for i in (0, 1) for j in (0, 1)}
    expected |= {"records.v": T, "records.fix.p[0]": XYZ[:, 0], "records.fix.p[1]": XYZ[:, 1]}
    expected |= {f"s.wide[{i}]": XYZ[:, i] for i in range(3)}
    expected |= {"s.in.ok": (T > 1).astype(np.int64), "s.tag": words, "t": T}
    pd.testing.assert_frame_equal(contents.tables[0].frame, pd.DataFrame(expected))
    assert contents.notes == ["Left out 2 constants (calibration, info)."]


@pytest.mark.parametrize(
    ("variables", "headers"),
    [
        ({"gps": {"t": T[:5], "v": T[:5]}, "imu": {"t": T, "w": T}}, [["t", "v"], ["t", "w"]]),
        ({"gps": {"t": T + 1, "v": T}, "imu": {"t": T, "w": T}}, [["t", "v"], ["t", "w"]]),
        (
            {"gps": T[:5], "t_gps": T[:5], "imu_w": T, "t_imu": T},
            [["gps", "t_gps"], ["imu_w", "t_imu"]],
        ),
    ],
)
def test_series_on_their_own_clocks_are_streams(read_contents, variables, headers):
    tables = read_contents(mat(variables)).tables
    assert [(x.name, x.headers) for x in tables] == [("gps", headers[0]), ("imu", headers[1])]
    contents = read_contents(mat(variables), topics=["imu"])
    assert ([x.name for x in contents.tables], contents.unread) == (["imu"], ["gps"])


@pytest.mark.parametrize("stated", [{"Fs": 10}, {"dt": 0.1}, {"info": {"SampleRate": 10}}])
def test_a_stated_rate_gives_the_time_unless_there_is_one(read_one, stated):
    assert read_one(mat({"T": XYZ[:, 0]} | stated)).frame["time"].tolist() == pytest.approx(T)
    assert read_one(mat({"t": T, "y": T} | stated)).headers == ["t", "y"]


def test_each_stream_takes_its_own_rate(read_contents):
    variables = {"gps": T, "fs_gps": 5, "imu": {"w": np.ones(50), "fs": 100}}
    assert [x.frame["time"][1] for x in read_contents(mat(variables)).tables] == [0.2, 0.01]


def test_a_span_of_time_is_not_a_clock(read_one):
    assert read_one(mat({"t_span": [0, 3], "y": XYZ[:, :2]})).frame.shape == (30, 2)


def test_version_4_is_read(read_one):
    assert read_one(mat({"t": T}, format="4")).frame["t"].tolist() == T.tolist()


def test_objects_and_complex_numbers_are_named(read_contents):
    def element(kind, body):
        return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)

    # Class 17, three names, and a matrix that points into MATLAB's own store.
    names = b"".join(element(1, name) for name in (b"T", b"MCOS", b"table"))
    table = element(14, element(6, struct.pack("<II", 17, 0)) + names + mat({"x": 1})[128:])
    with pytest.raises(InputError, match=r"no vector.*\(z\).*MATLAB object.*\(T\).*table2struct"):
        read_contents(mat({"z": T * 1j}) + table)


def test_a_cut_file_keeps_what_lies_before_the_cut(read_contents):
    for data, shape in ((mat({"t": T, "y": XYZ}), (30, 1)), (npy(XYZ), (28, 3))):
        contents = read_contents(data[:-30])
        assert contents.tables[0].frame.shape == shape
        assert "cut short" in contents.notes[0]
    for data in (npz({"t": T}), mat73({"t": T})):
        with pytest.raises(InputError, match="cut short"):
            read_contents(data[:-30])


def test_numpy_records_dates_and_durations(read_one):
    records = np.zeros(30, dtype=[("at", "M8[ms]"), ("lap", "m8[ms]"), ("a", "f4", 2), ("k", "S3")])
    records["at"], records["lap"], records["k"] = "2024-03-26T12:00:00.5", 1500, b"gps"
    table = read_one(npy(records))
    assert table.headers == ["at", "lap", "a[0]", "a[1]", "k"]
    assert table.frame.iloc[0].tolist() == [pd.Timestamp("2024-03-26 12:00:00.5"), 1.5, 0, 0, "gps"]
    assert table.units == {1: "s"}


def test_nothing_is_unpickled(read_contents, capsys):
    class Loud:
        def __reduce__(self):
            return print, ("unpickled",)

    contents = read_contents(npz({"t": T, "meta": np.array([Loud()])}))
    assert contents.tables[0].headers == ["t"]
    assert "Python objects" in contents.notes[0]
    assert not capsys.readouterr().out


def test_hdf5_never_reads_another_file(read_contents, tmp_path):
    other = str(tmp_path / "other.h5")
    with h5py.File(other, "w") as root:
        root["y"] = T
    with h5py.File(tmp_path / "log.h5", "w") as root:
        root["t"], root["link"] = T, h5py.ExternalLink(other, "y")
        root["soft"] = h5py.SoftLink("/link")
        root.create_dataset("stored", (30,), "f8", external=[(other, 0, 240)])
        layout = h5py.VirtualLayout((30,), "f8")
        layout[:] = h5py.VirtualSource(other, "y", (30,))
        root.create_virtual_dataset("virtual", layout)
    contents = read_contents(tmp_path / "log.h5")
    assert contents.tables[0].headers == ["t"]
    assert "4 links" in contents.notes[0]


def test_stated_sizes_are_refused_before_unpacking(read_contents):
    packed = zlib.compress(struct.pack("<II", 14, 10**9))
    with h5py.File(hdf5 := io.BytesIO(), "w") as root:
        root.create_dataset("y", (125 * 10**6,), "f8", compression="gzip")
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as members:
        members.writestr("y.npy", b"")
        members.getinfo("y.npy").file_size = 10**9
    element = struct.pack("<II", 15, len(packed)) + packed
    for data in (mat({}) + element, hdf5.getvalue(), archive.getvalue()):
        with pytest.raises(InputError, match="unpacks to 1,000 MB"):
            read_contents(data)
