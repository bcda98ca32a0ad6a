import bz2
import gzip
import io
import lzma
import sys
import zipfile
from fractions import Fraction as F

import pytest

from rcbr_exact.data import covariates, read_table, sample_from_formula, samples_by
from rcbr_exact.data.files import decoding
from rcbr_exact.data.tables import numeric
from rcbr_exact.errors import InputError

CLEAN = "y,time,cost\n1,10,1234.5\n0,-3,0.25\n1,4,7\n"
ROWS = [(True, 10, F("-1234.5")), (False, -3, F("-0.25")), (True, 4, -7)]
FORMULA = "y ~ time + cost"
SEMI = CLEAN.replace(",", ";")


def zipped(*contents):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for at, content in enumerate(contents):
            archive.writestr(f"{at}.csv", content)
    return buffer.getvalue()


SAME = {
    "semicolons": SEMI,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": "  " + CLEAN.replace(",", "   "),
    "spaces and tabs": "y time\tcost\n1\t\t10 1234.5\n0\t-3\t0.25\n1  4\t7\n",
    "spaces, decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "padding": CLEAN.replace(",", " , "),
    "padded quotes": CLEAN.replace("10", ' "10" '),
    "decimal commas": SEMI.replace(".", ","),
    "quoted decimal commas": CLEAN.replace("1234.5", '"1234,5"').replace("0.25", '"0,25"'),
    "thousands, commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "thousands, points": SEMI.replace(".", ",").replace("1234", "1.234"),
    "thousands, spaces": SEMI.replace("1234", "1\N{NARROW NO-BREAK SPACE}234"),
    "thousands, apostrophes": SEMI.replace("1234", "1'234"),
    "unicode minus": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "scientific": CLEAN.replace("1234.5", "1.2345E+03").replace("0.25", "1/4"),
    "all quoted": '"' + CLEAN.strip().replace(",", '","').replace("\n", '"\n"') + '"',
    **{codec: CLEAN.encode(codec) for codec in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "code page": ("Données\n" + CLEAN).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(CLEAN),
    "title": "Work trips, Washington, 1993\n\n" + CLEAN,
    "wordy title": "Trips, by mode, in town, by day\n" + CLEAN,
    "padded titles": "Trips,,\nSaved,2024,\n,,\n" + CLEAN,
    "title over spaces": "Work trip data\n" + CLEAN.replace(",", " "),
    "title over tabs": "Work trip data\n" + CLEAN.replace(",", "\t"),
    "comma in title": "Trips, by mode\n" + SEMI.replace(".", ","),
    "quote in title": '"Trips" by mode\n' + CLEAN,
    "comments": "# made in 1993 by hand\n# from 842 trips\n" + CLEAN.replace(",", " "),
    "numpy's header": "# " + CLEAN,
    "numpy's header, spaces": "# trips\n# " + CLEAN.replace(",", " "),
    "sep line": "sep=;\n" + SEMI,
    "blank rows": CLEAN.replace("\n", "\n\n,,\n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "trailing below header": CLEAN.replace("\n", ",\n").replace("cost,", "cost"),
    "some trailing": CLEAN.replace("25\n", "25,\n"),
    "write.csv": '"","y","time","cost"\n"1",1,10,1234.5\n"2",0,-3,0.25\n"3",1,4,7\n',
    "write.table": '"y" "time" "cost"\n"7" 1 10 1234.5\n"2" 0 -3 0.25\n"5" 1 4 7\n',
    "sorted row names": "y time cost\n7 1 10 1234.5\n2 0 -3 0.25\n5 1 4 7\n",
    "word row names": "y\ttime\tcost\nann\t1\t10\t1234.5\nbo\t0\t-3\t0.25\ncy\t1\t4\t7\n",
    "letter case": CLEAN.replace("y,time", "Y, TIME"),
    "truth values": "y,time,cost\nTRUE,10,1234.5\nFalse,-3,0.25\ntrue,4,7\n",
    "yes and no": "y,time,cost\nYes,10,1234.5\nno,-3,0.25\nYES,4,7\n",
    "unused columns": 'y,n,n,time,cost,1993\n1,"a\nb",inf,10,1234.5,\n0,5",,-3,0.25,1e999999\n'
    '1,NA,"1,2",4,7,x\n',
}


@pytest.mark.parametrize("kind", SAME)
def test_a_file_as_people_save_it_gives_the_clean_sample(kind, write, rows):
    assert rows(sample_from_formula(FORMULA, write(SAME[kind]))) == ROWS


@pytest.mark.parametrize("mark", ["", "NA", ".a", "-", "?", "#DIV/0!", "refused"])
@pytest.mark.parametrize(("names", "starts"), [("", ["", "", ""]), (",", ["ann,", "bo,", "cy,"])])
@pytest.mark.parametrize("title", ["", "Trips, by mode\n"])
def test_a_first_row_of_words_and_a_missing_value_is_data(mark, names, starts, title, write):
    lines = map(str.__add__, starts, [f"no,bus,{mark}", "yes,rail,2", "no,bus,3"])
    path = write(f"{title}{names}y,mode,cost\n" + "\n".join(lines))
    missing = [mark] if mark == "refused" else None
    sample = sample_from_formula("y ~ mode + cost", path, drop_missing=True, missing=missing)
    assert (sample.source_rows.tolist(), sample.model.dropped) == ([1, 2], 1)


def test_standard_input(monkeypatch, rows):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(SAME["gzip"])))
    assert rows(sample_from_formula(FORMULA, "-")) == ROWS


def test_digits_never_pass_through_a_float(write, values):
    texts = ["0.1000000000000000000000000001", "9007199254740993", "1e-400", "-1e400", "007"]
    table = read_table(write("\n".join(["x", *texts])), floats="binary")
    assert values(table.numbers("x")) == [F(text) for text in texts]


@pytest.mark.parametrize(
    ("content", "message", "options", "expected"),
    [
        ("y;x\n1;1,234\n0;5\n", "line 2.*ambiguous.*--decimal", {"decimal": ","}, ["1.234", 5]),
        ('y,x\n1,"1,234"\n0,5\n', "ambiguous", {"thousands": ","}, [1234, 5]),
        ("y;x\n1;1.234\n0;5\n", "ambiguous", {"decimal": ","}, [1234, 5]),
        ("y;x\n1;1.234\n0;5\n", "ambiguous", {"thousands": ""}, ["1.234", 5]),
        ("y\tx\n1\t1.250\n0\t950\n", "ambiguous", {"decimal": "."}, ["1.25", 950]),
        ('y,x\n"0,5",1.234\n', "ambiguous", {"decimal": "."}, ["1.234"]),
        ("a;x\n1.2;1,234\n", "ambiguous", {"decimal": ","}, ["1.234"]),
        ('a,x\n"1,2","1,234"\n', "ambiguous", {"decimal": "."}, [1234]),
        ("x,y\n7,1,5\n4,0,5\n", "--row-names", {"row_names": True}, [1, 0]),
        ("x,y\ncents,yes\n1,2\n", "unknown column 'x'.*--skip", None, None),
        ("a:x\n1:2\n", "--delimiter", {"delimiter": ":"}, [2]),
        ("x,y\n-,1\n", "missing", None, None),
    ],
)
def test_ambiguity_is_an_error_that_an_option_settles(
    content, message, options, expected, write, values
):
    with pytest.raises(InputError, match=message):
        read_table(write(content)).numbers("x")
    if options:
        assert values(read_table(write(content), **options).numbers("x")) == list(map(F, expected))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("a;x\n0,5;1,234\n", "1.234"),
        ('a,x\n0.5,"1,234"\n', 1234),
        ("a;x\n0,5;1.234\n", 1234),
        ("a;x\n0.5;1.234\n", "1.234"),
        ("a,x\n5,1.234\n", "1.234"),
        ("a;x\n5;0,234\n", "0.234"),
        ("a;x\n5;1.234.567\n", 1234567),
        ("a;x\n5;12,34,567\n", 1234567),
    ],
)
def test_the_table_can_prove_its_decimal_mark(content, expected, write, values):
    assert values(read_table(write(content)).numbers("x")) == [F(expected)]


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
@pytest.mark.parametrize("entry", ["1,234", "1.234"])
def test_an_unused_column_can_refuse_a_reading_but_never_supply_one(
    delimiter, entry, write, values
):
    def read(other):
        content = f'y/x/other\n1/"{entry}"/"{other}"\n'.replace("/", delimiter)
        try:
            return values(sample_from_formula("y ~ x", write(content)).x.v)
        except InputError as error:
            assert "--decimal" in str(error)
            return None

    alone = read("7")
    assert read("0.5") == alone
    assert read("0,5") is None


def test_any_column_in_use_can_prove_the_decimal_mark(write, values):
    path = write("y;a;x\n1;0,5;1,234\n")
    samples = [
        sample_from_formula("y ~ a + x", path),
        sample_from_formula("y ~ x", path, subset="a > 0"),
        sample_from_formula("y ~ x", path, weights="a"),
        samples_by("y ~ x", path, "a")[0][1],
    ]
    assert [values(sample.x.v) for sample in samples] == [[F("-1.234")]] * 4
    assert values(covariates(samples[0].model, path)[0].v) == [F("-1.234")]
    with pytest.raises(InputError, match="ambiguous"):
        covariates(samples[1].model, path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("y,x\n", "no rows"),
        ("1,2\n0,3\n", "no row of column names"),
        ("y,x\n1,2\n0\n1,3\n", "line 3 has 1 entry "),
        ("y,x\n1,2\n0,1,234\n1,3\n", "line 3 has 3 entries"),
        ("y,x\n1,2,5\n0,3,5\n1,4,5\n", "one entry more"),
        ("y,x,note\n1,2,\n0,1,234,\n1,3,\n", "line 3 has 4 entries"),
        ("y,x,\n1,2,\n0,1,234,\n1,3,\n", "line 3 has"),
        ("y z x\n1 2 3\n0   3\n1 2 3\n", "line 3 has 2 entries"),
        ('y,x,n\n1,2,"a\n0,3,b\n', "line 2 cannot be split"),
        ('y,x,n\n1,2,"\n0,3,b\n1,4,"\n', "lines 2 to 4 look like rows"),
        ("y,x\n1,2\ny,x\n0,3\n", "line 3"),
        ("y,x\n1,2\ny,x,z\n0,3,1\n0,4,1\n1,5,1\n", "line 3"),
        ("y,x,x\n1,2,3\n", "could be columns 2 .* and 3"),
        ("y;x\n1;1.5\n0;2,5\n", "'1.5' has a decimal point but '2,5' does not"),
        ("y;x\n1;2,5\n0;1.5e3\n", "decimal point"),
        *[
            (f"y;x\n1;2\n0;{entry}\n", "column 'x', row 2 .line 3.")
            for entry in ["1 2", "inf", "1e999999999", "12%", "$5", "1,23,4", "1O", "(3)", "1/0"]
        ],
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + b"x" * 99, "a picture"),
        ("y,x,note\n1,2,a\0\n", "line 2 holds a NUL"),
        (SAME["gzip"][:-9], "damaged"),
        (zipped(CLEAN, CLEAN), "archive of one file"),
        (SAME["utf-16"][:-1], "--encoding"),
    ],
    ids=lambda value: repr(value)[:30] if isinstance(value, str) else "bytes",
)
def test_a_damaged_file_is_refused_with_its_place(content, message, write):
    with pytest.raises(InputError, match=message):
        sample_from_formula("y ~ x", write(content))


def test_a_guessed_code_page_serves_only_where_it_cannot_mislead(write):
    path = write("y,coût,ville\n1,2,Nîmes\n0,3,Pau\n".encode("cp1252"))
    assert len(sample_from_formula("y ~ coût", path, subset="ville == 'Nîmes'")) == 1
    path = write("y,x,miasto,dług\n1,2,Łódź,1\n0,3,Ełk,2\n".encode("cp1250"))
    for formula in ("y ~ miasto + x", "y ~ dług"):
        with pytest.raises(InputError, match="--encoding"):
            sample_from_formula(formula, path)
    sample = sample_from_formula("y ~ miasto + dług", path, encoding="cp1250")
    assert sample.model.levels == {"miasto": ("Ełk", "Łódź")}


def test_names_match_loosely_unless_there_are_rivals(write, values):
    table = read_table(write('a,A,"travel\n time",cou\u0302t\n1,2,3,4\n'))
    found = [values(table.numbers(name)) for name in ("a", "A", "Travel time", "COÛT")]
    assert found == [[1], [2], [3], [4]]


def test_skip_takes_the_next_line_as_the_header(write, values):
    assert values(read_table(write("a,b\n1990,1991\n5,6\n"), skip=1).numbers("1991")) == [6]


def test_rows_keep_their_order_and_lines_across_blocks(write, values):
    path = write("x,y\n" + "".join(f"{row},1\n" for row in range(40_000)) + "\n5,oops\n")
    table = read_table(path)
    assert table.numbers("x").exact().tolist() == [*range(40_000), 5]
    with pytest.raises(InputError, match=r"row 40001 \(line 40003\)"):
        table.numbers("y")


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lzma.compress, zipped])
def test_the_size_limit_holds_after_decompression(pack, write, monkeypatch):
    monkeypatch.setattr(decoding, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="limit of 1,000 bytes"):
        read_table(write(pack(b"x\n" + b"1\n" * 1000)))


def test_short_entries_cannot_fill_memory_with_digits(write, monkeypatch):
    monkeypatch.setattr(numeric, "MAX_COLUMN_DIGITS", 30_000)
    with pytest.raises(InputError, match="30,000 digits in all"):
        read_table(write("x\n1e20000\n2e-20000\n")).numbers("x")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"delimeter": ";"}, "did you mean delimiter="),
        ({"delimiter": ";;"}, r"delimiter= \(--delimiter\) must be"),
        ({"decimal": 2}, "--decimal"),
        ({"decimal": ",", "thousands": ","}, "must differ"),
        ({"encoding": "klingon"}, "unknown"),
        ({"encoding": "hex"}, "unknown"),
        ({"skip": -1}, "--skip"),
        ({"sheet": "a"}, "does not apply to a text file"),
    ],
)
def test_bad_options_are_named(options, message, write):
    with pytest.raises(InputError, match=message):
        read_table(write(CLEAN), **options)


def test_unreadable_paths_are_input_errors(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path, "a\0b"):
        with pytest.raises(InputError, match="cannot read"):
            read_table(path)


@pytest.mark.parametrize("name", ["Horowitz93.txt.gz", "Horowitz93.rda"])
def test_the_original_horowitz_files_equal_the_csv(name, data_dir, horowitz_csv, rows):
    formula = "DEPEND ~ CARS + DOVTT + I(DCOST/100) | DIVTT"
    expected = rows(sample_from_formula(formula, horowitz_csv))
    assert len(expected) == 842
    assert rows(sample_from_formula(formula, data_dir / name)) == expected
