import io
import itertools
import random
from pathlib import Path

import numpy as np
import pytest

from mvqmc_explore.points.files.reader import read_vector_bytes
from mvqmc_explore.points.files.rows import VectorFileError
from mvqmc_explore.points.lattice import Lattice
from mvqmc_explore.support import limits
from mvqmc_explore.support.textfile import decode_text

Z = [1, 182667, 469891, 4987, 110745]
COLUMN = "".join(f"{z}\n" for z in Z)
FORMS = {
    "column": COLUMN,
    "kuo": "".join(f"{j:5}{z:10}\n" for j, z in enumerate(Z, 1)),
    "lddata": "# lattice\n# für sizes between 2^4 and 2^20\n5 # dimensions\n1048576 # 2^20\n"
    + COLUMN,
    "latnet": "# Parameters for a lattice rule\n5    # 5 dimensions\n1048576 # n\n"
    + COLUMN.strip(),
    "lddata without comments": "5\n1048576\n" + COLUMN,
    "column called a lattice": "# lattice\n" + COLUMN,
    "typed": "1, 182667, 469891, 4987, 110745",
    "spaces": "1 182667  469891 4987 110745\n",
    "named": "z = 1, 182667,\n 469891, 4987, 110745",
    "list": "z = [1, 182667,\n  469891, 4987,\n  110745,\n];",
    "numpy print": str(np.array(Z)),
    "numpy repr": repr(np.array(Z, dtype=np.uint32)),
    "r": "z <- c(1, 182667, 469891, 4987, 110745)",
    "numpy scalars": repr(list(np.array(Z))),
    "numpy call": "z: A = np.asarray(\n  [1, 182_667, 469_891, 4987, 110_745],\n  dtype=int,\n)",
    "backslashes": "z = \\\n1, 182667, \\\n 469891,\\\n4987, 110745",
    "backslashes and spaces": "1 182667 \\\n469891 4987 \\\n110745",
    "julia": "const z = BigInt[1, 182667, 469891, 4987, 110745]",
    "julia unsigned": "UInt32[" + ", ".join(f"{z:#010x}" for z in Z) + "]",
    "matlab": "z = uint32([ ...\n 1, 182667, ... % more\n 469891 4987 ...\n 110745 ...\n])';",
    "c": "/* n = 2^20,\n 5 8 */\nstatic const uint32_t z[5] =\n{\n 1u, 182667UL, /* 3 */ 469891,\n"
    " 4987, 110745 // last\n};",
    "c macro": "#define N 5\nint z[N] = { \\\n 1, 182667, 469891, \\\n 4987, 110745 \\\n};",
    "c++": "std::array<long, 5> z{{1, 182667, 469891, 4987, 110745}};",
    "java": "long[] z = new long[] {1L, 182667L, 469891L, 4987L, 110745L};",
    "rust": "const Z: [u64; 5] = [1u64, 182667, 469891, 4987, 110745];",
    "fortran": "integer(kind=8) :: z(5) = (/ 1, 182667, &\n & 469891, 4987, 110745 /)",
    "floats": "".join(f"{z}.0\n" for z in Z),
    "decimal commas": "".join(f"{z},0\n" for z in Z),
    "savetxt": "".join(f"{j:.18e} {z:.18e}\n" for j, z in enumerate(Z, 1)),
    "pandas": ",0\n" + "".join(f"{j},{z}\n" for j, z in enumerate(Z)),
    "title": "My vector (n = 1024)\n5 dimensions\n\nz\n" + COLUMN.replace("\n", "\n\n"),
    "title with a list": "Table 2 (ref: [3]), sizes = (8, 1024)\n" + COLUMN,
    "csv": 'Table 1,\n"j","z_j"\n'
    + "".join(f'"{j}","{z}",\n' for j, z in enumerate(Z, 1))
    + ",,\n",
    "semicolons": "sep=;\nj;z\n" + "".join(f"{j};{z},00\n" for j, z in enumerate(Z, 1)),
    "remarks": "j,z,note\n" + "".join(f"{j},{z},checked\n" for j, z in enumerate(Z, 1)),
    "fenced": f"```text\n{COLUMN}```",
    "tabs": "z\tj\n" + "".join(f"{z}\t{j}\n" for j, z in enumerate(Z, 1)),
}
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


def read(data, name="z.txt"):
    return read_vector_bytes(data.encode() if isinstance(data, str) else data, name)


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_vector_however_it_is_saved(form):
    for encoding, newline in itertools.product(ENCODINGS, ["\n", "\r\n", "\r"]):
        assert read(FORMS[form].replace("\n", newline).encode(encoding)).vector == Z


@pytest.mark.parametrize(
    "array",
    [np.array(Z), np.array(Z, ">u4"), np.array([Z], float), np.array([range(1, 6), Z]).T],
)
def test_npy_arrays(array):
    assert read(npy(array), "z.npy").vector == Z


@pytest.mark.parametrize(
    ("command", "base_and_level", "sizes"),
    [
        ("--combiner sum", "2 to 20", (1, 2**20)),
        ("--filters norm:P2-SL10:select:10,20 low-pass:1.0", "2 to 20", (2**10, 2**20)),
        ("--filters norm:P2-SL10:select:8,14", "2 to 20", (2**8, 2**14)),
        ("--combiner level:max", "2 to 20", (2**20, 2**20)),
        ("--combiner sum", "4 to 10", (2**20, 2**20)),
    ],
)
def test_latnet_builders_levels_come_from_its_command_line(command, base_and_level, sizes):
    text = FORMS["latnet"].replace("rule", f"rule, embedded from {base_and_level}")
    assert read(f"# Input Command Line: -t lattice {command}\n{text}").sizes == sizes


def test_the_sizes_a_file_states_are_kept():
    assert read(FORMS["lddata"]).sizes == (16, 2**20)
    assert read(FORMS["latnet"]).sizes == (2**20, 2**20)
    assert read(FORMS["kuo"], "lattice-1-1024-1048576.5").sizes == (1024, 2**20)
    assert read(FORMS["kuo"]).sizes is None


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("", "no components"),
        ("# lattice\n# nothing", "Line 2: the text ends"),
        (FORMS["lddata"][:-7], "Line 8: the file ends after 4 .* cut off"),
        (FORMS["lddata"] + "7\n", "Line 10: there are more numbers"),
        ("9\n1048576\n" + COLUMN, "Line 7: the file ends after 5"),
        (FORMS["kuo"][:-3], "Line 5: .* cut off"),
        (FORMS["kuo"][:-8], "Line 5: 1 number here, but 2"),
        ("1 1\n2 75\n4 23\n", "Line 3: .* 4 where 3 is due"),
        ("1 1 1\n2 75 99\n3 23 27\n", "Line 1: 2 columns could be"),
        ("5\n" + COLUMN, "Line 1: 5 could be a header"),
        ("0\n" + COLUMN, "Line 1: 0 could be a header"),
        ("[1, 75,\n 23", "Line 2: .* no closing bracket"),
        ("[1 75 ... 23]", "abbreviated"),
        ("[1, 75, ...\n]", "abbreviated"),
        ("[1, 75,\n...\n23]", "abbreviated"),
        ("[1, 75, ...,\n23]", "abbreviated"),
        ("1, 75, ...\n23", "abbreviated"),
        ("[1, 182\\\n667]", "within a number"),
        ("1, 75, \\", "not a whole number"),
        ("int z[3] = {1, 75};", "declared with 3"),
        ("[1, np.int64(-75)]", "Line 1"),
        ("[1, 75] * 2", "more follows"),
        ("[1, 75]\n[1, 99]", "one vector only"),
        ("[[1, 1], [2, 75]]", "lists within"),
        ("z\nabout 1\n75\n23\n", "Line 3: .* may hide the first component"),
        ("j,z\n1,\n2,\n3,\n", "Line 2: .* just counts the rows"),
        ("1,,23", "missing"),
        ("1\n75.5\n", "Line 2: '75.5' is not a whole number"),
        ("1\n-75\n", "Line 2: .* negative"),
        ("1\n1.83E+05\n", "Line 2: .* rounded"),
        ("1\n1e999\n", "too large"),
        ("1\n#N/A\n23\n", "Line 2: '#N/A'"),
        ("nan\n75\n23\n", "Line 1: 'nan'"),
        ("1x\n75\n23\n", "Line 1: '1x'"),
        ("l 1\n2 75\n3 23\n", "Line 2: .* 2 where 1 is due"),
        ("1\n75\nTotal\n", "Line 3: 'Total'"),
        ("1\n182,667\n", "Line 2: .* thousands"),
        ('1,1\n2,"182,667"\n', "Line 2: .* thousands"),
        ("1, 182,667, 469,891", "Line 1: .* thousands"),
        ("1 182\u202f667", "Line 1: .* thousands"),
        ("# dnet\n2\n3\n32\n", "Line 1: .* another kind"),
        (COLUMN.encode("utf-16")[:-1], "Line 5: .* cut off"),
        (b"PK\x03\x04", "workbook"),
        (b"\x89PNG\r\n\x1a\n\x00\x00", "not a text file"),
        (npy(np.array(Z))[:-4], "cut off"),
        (npy(np.array(Z))[:30], "header"),
        (npy(np.array(Z, object)), "plain numbers"),
        (npy(np.ones((3, 3))), "shape"),
        (npy(np.array([1, np.nan])), "Component 2"),
        (npy(np.array([1, 4097], np.float16)), "float16 rounds"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_doubtful_file_is_refused_with_its_line_and_cause(data, cause):
    with pytest.raises(VectorFileError, match=f"^z.txt: .*{cause}"):
        read(data)


def test_a_kuo_file_shorter_than_its_name_says_is_refused():
    with pytest.raises(VectorFileError, match="cut off after row 5"):
        read(FORMS["kuo"], "lattice-39102-1024-1048576.3600")


def test_missing_and_oversized_files(tmp_path):
    with pytest.raises(ValueError, match="Cannot read"):
        Lattice.from_file(tmp_path / "z.txt")
    (tmp_path / "z.txt").write_bytes(b"1\n" * limits.MAX_FILE_BYTES)
    with pytest.raises(ValueError, match="limit of 5 MB"):
        Lattice.from_file(tmp_path / "z.txt")


def test_strict_decoding_does_not_guess_a_code_page():
    with pytest.raises(ValueError, match=r"Line 2: .*UTF-8"):
        decode_text("a\r\nσ".encode("cp1253"), strict=True)


@pytest.mark.parametrize("form", ["lddata", "latnet", "list"])
def test_a_file_that_states_its_length_is_refused_wherever_it_is_cut(form):
    text = FORMS[form]
    for end in range(
        text.index("dimensions" if form != "list" else "[") + 10, text.index("110745")
    ):
        with pytest.raises(VectorFileError):
            read(text[:end])


def test_any_vector_survives_the_lddata_format():
    rng = random.Random(0)
    for _ in range(200):
        vector = [rng.randrange(2 ** rng.randrange(1, 63)) for _ in range(rng.randint(1, 6))]
        lattice = Lattice(vector, sizes=rng.choice([None, (8, 1024), (1021, 1021), (1, 64)]))
        again = Lattice.from_text(lattice.to_lddata())
        assert (again.vector.tolist(), again.sizes) == (vector, lattice.sizes)


def test_a_saved_lddata_file_still_opens():
    text = (
        "# lattice\n# mine\n# built for sizes between 8 and 256\n3 # dimensions\n256 # modulus\n"
        "# components, from j=1:\n1\n75\n23\n"
    )
    assert read(text)[:2] == ([1, 75, 23], (8, 256))
    assert Lattice([1, 75, 23], sizes=(8, 256), origin="mine").to_lddata() == text


def test_damaged_files_give_a_vector_or_a_message_and_never_crash():
    rng = random.Random(1)
    samples = [text.encode() for text in FORMS.values()] + [npy(np.array(Z))] * 4
    pieces = [bytes([byte]) for byte in b"0189 \t\n\r,;.#%eE+-[](){}\"'=\x00\xff"]
    pieces += [letter.encode() for letter in "²٣−\u00a0\u2028"]
    outcomes = set()
    for _ in range(5000):
        data = bytearray(rng.choice(samples))
        for _ in range(rng.randint(1, 4)):
            place = rng.randrange(len(data) + 1)
            data[place : place + rng.choice([0, 1, 1, 9])] = rng.choice([b"", *pieces])
        try:
            outcomes.add(Lattice(**read(bytes(data))._asdict()).vector.size > 0)
        except VectorFileError as error:
            outcomes.add(type(error.__context__))
    assert outcomes == {True, ValueError, VectorFileError}


VECTORS = Path(__file__).parents[3] / "shared" / "vectors"
PUBLISHED = {
    "CKN_250_20.txt": (250, 182667, 480757),
    "genvec.txt": (9125, 182667, 290473),
    "kuo.lattice-32001-1024-1048576.3600.txt": (3600, 182667, 148009),
    "kuo.lattice-33002-1024-1048576.9125.txt": (9125, 182667, 256517),
    "latnetbuilder_test_lat_embedded_output.txt": (100, 25811, 6409),
    "latnetbuilder_test_lat_output.txt": (100, 19463, 9333),
    "lattice-39102-1024-1048576.3600.txt": (3600, 433461, 415201),
    "mps.exew_base2_m20_a3_HKKN.txt": (10, 364981, 223487),
    "mps.exod2_base2_m13.txt": (600, 2431, 3779),
}


@pytest.mark.skipif(not VECTORS.is_dir(), reason="the published vectors are not here")
@pytest.mark.parametrize("name", PUBLISHED)
def test_published_vectors_load(name):
    length, second, last = PUBLISHED[name]
    vector = Lattice.from_file(VECTORS / name).vector
    assert (vector.size, vector[0], vector[1], vector[-1]) == (length, 1, second, last)
    assert np.array_equal(vector, np.loadtxt(VECTORS / name, ndmin=2)[-length:, -1])
