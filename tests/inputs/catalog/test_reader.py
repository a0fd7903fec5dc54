from fractions import Fraction

import pytest

from caching_cli.errors import CachingWarning, DataError, LimitError, ParameterError
from caching_cli.inputs.catalog.reader import Catalog
from caching_cli.inputs.catalog.rows import MAX_COLUMNS, MAX_LINES

pytestmark = pytest.mark.filterwarnings("error", "ignore::caching_cli.errors.CachingNote")

PLAIN = Catalog(("a", "b"), (1200, 300))


@pytest.mark.parametrize(
    "text",
    [
        "name,views\na,1200\nb,300\n",
        "a,1200\nb,300",
        "1200\ta\r\n300\tb\r\n",
        'download_count,project\n1200,"a"\n300,"b"',
        "FILE;Requests\n\na;1200\n;\nb;300\n\n",
        "sep=:\ntitle:count\na:1200\nb:300",
        "Top downloads, by file\n\nname;views\na;1200,0\nb;300,0",
        "Report,,\nExported,2024-01-01,\nrank,Title,viewCount\n1,a,1200\n2,b,300",
        "name,views last year,length\na,1200,5\nb,300,7",
        "Week 7\n\na,1200\nb,300",
        "Werk;Zugriffszahl\na;1200\nb;300",
        ",file name,file type,views,share\n0,a,mp4,1200,80%\n1,b,mp4,300,20%",
        "title,path,download date,downloads\nA,a,2024-01-01,1200\nB,b,2024-01-02,300",
        'name,views,note\na,1200\nb,300,"two\nlines"',
        "# made by a script\nname, views\n a , 1200\n# more\nname,views\nb,300,,",
        "a,\t1200\nb,\t300",
        "```\n| name | views |\n|---|---:|\n| a | 1200 |\n| b | 300 |\n```",
        "   1200 a\n    300 b\n",
        'name,views\na,"1,200"\nb,300',
        "name;views\na;1.200\nb;300",
        "name;views\na;1,200\nb;300",
        "a;1\u202f200\nb;300",
        "a;1'200.00\nb;300",
        "a;1.200,0\nb;300",
        "a,1.2K\nb,3e2",
        "a,\uff11\uff0e\uff12e3\nb,600/2",
        "name,views\na,1200\nb,300\nTotal,1500",
        "name,views\nGrand total:,1500\na,1200\nb,300",
        "name,views\na,1200\nb,300\n,1500",
    ],
)
def test_one_catalog_saved_in_many_ways(read, text):
    assert read(text) == PLAIN


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("a;0,8\nb;0,2", ["0.8", "0.2"]),
        ("a,80%\nb,0.2", ["0.8", "0.2"]),
        ("a;87,500 %\nb;12,5 %", ["0.875", "0.125"]),
        ("a;99,125%\nb;1%", ["0.99125", "0.01"]),
        ("name,share (%)\na,80%\nb,20", [80, 20]),
        ("a;1.234\nb;5.5", ["1.234", "5.5"]),
        ("a;1.234\nb;1.000.000", [1234, 10**6]),
        ("a;12,34,567\nb;1", [1234567, 1]),
        ("a,1.234\nb,5", ["1.234", 5]),
        ("a;1.234\nb;5.678", ["1.234", "5.678"]),
        ("name;weight;size\na;1.234;1,5\nb;5;2", [1234, 5]),
        ("name;weight;version\na;1.234;3.10\nb;5,5;2.1", [1234, "5.5"]),
    ],
)
def test_decimal_marks(read, text, weights):
    assert read(text).weights == tuple(map(Fraction, weights))


def test_the_decimal_option_settles_and_binds(read):
    assert read("a;1.234\nb;5", decimal="comma").weights == (1234, 5)
    assert read("a;1.234\nb;5", decimal="point").weights == (Fraction("1.234"), 5)
    with pytest.raises(DataError, match=r"line 2.*--decimal comma"):
        read("a;1\nb;0.5", decimal="comma")


@pytest.mark.parametrize(
    ("text", "sizes", "in_bytes"),
    [
        ("name,views,size\na,1200,4\nb,300,1", (4, 1), False),
        ("bytes,name,views\n4,a,1200\n1,b,300", (4, 1), True),
        ("name;views;Size (MiB)\na;1200;1,5\nb;300;2kB", (3 << 19, 2000), True),
        ("name;views;size_bytes\na;1200;1.500\nb;300;2.000", (1500, 2000), True),
        ("700 MB,a,1200\n1.5GB,b,300", (7 * 10**8, 15 * 10**8), True),
        ("name,views,download size\na,1200,4.0K\nb,300,0\nTotal,1500,", (4096, 0), True),
        ("name,views,size\na,1200,\nb,300,", None, False),
    ],
)
def test_sizes(read, text, sizes, in_bytes):
    assert read(text) == Catalog(PLAIN.names, PLAIN.weights, sizes, in_bytes)


@pytest.mark.parametrize(
    "names",
    [
        ("1917", "300"),
        ("#1 hit", "Total Recall"),
        ("Good, Bad; Ugly", 'say "hi"'),
        ("NA", "nan"),
        ("\x1b[31mred", "=1+1"),
        ("a", "total", "b"),
    ],
)
def test_names_stay_as_written(read, names):
    rows = ['"{}",{}'.format(name.replace('"', '""'), 9 - n) for n, name in enumerate(names)]
    assert read("\n".join(["title,views", *rows])).names == names


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("name,views,downloads\na,1,1200\nb,2,300", {"popularity_column": "DOWNLOADS"}),
        ("x,a,1,1200\ny,b,2,300", {"name_column": "2", "popularity_column": "4"}),
        ("title,2023,2024\na,1,1200\nb,2,300", {"popularity_column": "2024"}),
        ("name,views,size\na,1200,big\nb,300,small", {"size_column": "none"}),
        ("Views, by me, today\nx,y,z\na,1,1200\nb,2,300", {"popularity_column": "z"}),
    ],
)
def test_column_options(read, text, options):
    assert read(text, **options) == PLAIN


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"name_column": "film"}, r"--name-column 'film'.*1 \('name'\), 2 \('views'\)"),
        ({"size_column": "3"}, "--size-column '3'"),
        ({"name_column": "2", "popularity_column": "views"}, "different column"),
        ({"decimal": "dot"}, "point or comma"),
    ],
)
def test_wrong_options(read, options, message):
    with pytest.raises(ParameterError, match=message):
        read("name,views\na,1", **options)


@pytest.mark.parametrize(
    ("text", "message", "names"),
    [
        ("a,1200,4\nb,300,1", "read as name, popularity, size", ("a", "b")),
        ("17,1200\n4,300", "read as name, popularity;", ("17", "4")),
        ("a,\nb,1\nc,2", "line 1: skipped 'a'", ("b", "c")),
        ("a,1\nname,views\nb,2", "line 1: skipped 'a,1'", ("b",)),
        ("Views, 2024\n\nname,views\na,1\nb,2", "line 1: skipped", ("a", "b")),
        ("a.mp4,lots\nb,2", "line 1: read 'a.mp4,lots' as the header", ("b",)),
        ("a,1\nb,2\n\nSource: logs", "line 4: skipped", ("a", "b")),
        ("a,1\nb,2\nc,3\nRazem,6", "line 4: 'Razem' counts as a file", ("a", "b", "c", "Razem")),
    ],
)
def test_a_likely_reading_is_announced(read, text, message, names):
    with pytest.warns(CachingWarning, match=message):
        assert read(text).names == names


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "lists no files"),
        ("name,views\n", "lists no files"),
        ('[{"name": "a", "views": 1}]', "JSON"),
        ("a,1\n\nb,2\na,3", "line 4: 'a' is also on line 1"),
        ("name,views\na,1\n,3", "line 3: the name is missing"),
        ("name,views\na,1\nb", "line 3: 'b' has no popularity"),
        ("name,views\na,1\n#1 hit,", "line 3: '#1 hit' has no popularity"),
        ("name,foo\na,x\nb,5", "line 2: the popularity 'x' is not a number"),
        ("a,-1\nb,2", "line 1: the popularity '-1' is negative"),
        ("a,nan\nb,2", "line 1: the popularity 'nan' is not a number"),
        ("a,1/0\nb,2", "line 1: the popularity '1/0' is not a number"),
        ("a,1\nb,\x1b[2J", r"line 2: the popularity '\\x1b\[2J'"),
        ("a,0\nb,0", "every popularity in column 2 is 0"),
        ("name,views\na,1\nGood, Bad,2", "line 3: 3 cells, where line 1 has 2"),
        ("name,views\na,0,8\nb,0,2", "line 2: 3 cells"),
        ('name,views,note\na,1,"open\nb,2,x\n', "line 2: a quote is not closed"),
        ("a;0,5\nb;0.5", "line 2.*decimal comma of line 1"),
        ("a;1.234\nb;5", "line 1.*--decimal point or --decimal comma"),
        ("name,views\na,1.234\nb,5", "line 2.*--decimal"),
        ("name;views;MB\na;1;1.234\nb;2;5.678", "line 2: the size.*--decimal"),
        ("a,80%\nb,20", "line 2.*among percentages"),
        ("name,views,size\na,1,2GB\nb,2,700", "line 3: the size '700' has no unit"),
        ("name,views,size\na,1,2 Gbit\nb,2,1 Gbit", "line 2: the size '2 Gbit'"),
        ("name,views,downloads\na,1,2", "line 1: several.*--popularity-column"),
        ("x,a,1\ny,b,2", "line 1: several.*--name-column"),
        ("name,size\na,1", "no column looks like the popularity"),
        ("a,1\nb,2\nTotal,9", "line 3: 'Total' looks like a summary"),
        ("a,1\nSubtotal,1\nb,2", "line 2: 'Subtotal'"),
        ("a,1\nb,3\nAverage,2", "line 3: 'Average'"),
    ],
)
def test_refusals_name_the_line_and_the_cause(read, text, message):
    with pytest.raises(DataError, match=f"top.csv.*{message}"):
        read(text)


def test_limits(read):
    for text in ("a,1e999999999", "\n" * (MAX_LINES + 1), "a,1\nb" + ",1" * MAX_COLUMNS):
        with pytest.raises(LimitError):
            read(text)
    with pytest.raises(DataError, match=r"line 2.*too long"):
        read("a,1\nb," + "9" * 200_000)


def test_most_popular_keeps_the_given_order(read):
    catalog = read("name,views,MB\na,5,1\nb,1,2\nc,9,3\nd,5,4")
    assert catalog.most_popular(2) == Catalog(("a", "c"), (5, 9), (10**6, 3 * 10**6), True)
    with pytest.raises(ParameterError, match="from 1 to 4, not 5"):
        catalog.most_popular(5)


def test_more_rows_than_a_system_has_files(read):
    catalog = read("".join(f"file{n},{n}\n" for n in range(25_000)))
    assert catalog.most_popular(2) == Catalog(("file24998", "file24999"), (24_998, 24_999))
