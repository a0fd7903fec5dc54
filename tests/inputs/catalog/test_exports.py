"""Exports of analytics tools: which column counts, which rows are files."""

import pytest

from caching_cli.errors import CachingWarning, DataError, ParameterError
from caching_cli.inputs.catalog.reader import Catalog

pytestmark = pytest.mark.filterwarnings("error", "ignore::caching_cli.errors.CachingNote")

PLAIN = Catalog(("intro", "talk"), (900, 100))
STUDIO = """{}
{},,,,{},51.2,7.5
Qx1,intro,"Mar 3, 2026",61,900,40.1,2.5
Zy2,talk,,305,100,11.1,12
"""
ENGLISH = "Content,Video title,Video publish time,Duration,Views,Watch time (hours),CTR (%)"
JAPANESE = "コンテンツ,動画のタイトル,動画公開時刻,長さ,視聴回数,総再生時間,クリック率 (%)"


@pytest.mark.parametrize(
    "headings",
    [
        "Views,Unique views",
        "Views,Views (%)",
        "Video views,Video count",
        "Views,Views last year",
        "weekly_views,weekly_hours_viewed",
        "Downloads (30 days),Share",
        "Vues,Vues par utilisateur",
        "Auf\u00adru\u00adfe,Anzahl Kommentare",
        "\u200eVIEWS,Likes",
        "TE\u0301LE\u0301CHARGEMENTS,Note",
        "Times watched,Release year",
    ],
)
def test_an_exact_heading_wins(read, headings):
    first, second = headings.split(",")
    assert read(f"title,{first},{second}\nintro,900,1\ntalk,100,3") == PLAIN
    assert read(f"title,{second},{first}\nintro,1,900\ntalk,3,100") == PLAIN


@pytest.mark.parametrize("views", ["Wyświetlenia", "再生", "Times watched", "Seen this year"])
@pytest.mark.parametrize(
    "other",
    ["Rate (%)", "Shares", "percent", "Page count", "Views per user", "pull_requests", "Views %"],
)
def test_nothing_else_wins_over_what_may_be_the_views(read, views, other):
    with pytest.raises(DataError, match=r"--popularity-column from 2 \(.*3 \("):
        read(f"title,{views},{other}\nintro,900,1\ntalk,100,3")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("title;Visto;CTR\nintro;1,2 mil;2%\ntalk;300 mil;3%", r"from 2 \('Visto'\), 3"),
        ("title,Просмотры\nintro,1.234\ntalk,567", "--decimal"),
        ("title,views,sample size\nintro,9,1\ntalk,1,3", "--size-column from 3 .*or none"),
        (STUDIO.format(JAPANESE, "合計", 1000), "5 \\('視聴回数'\\).*; and .*--name-column"),
        ("Seite,Aufrufe\nYhteensä,1000\nintro,900\ntalk,100", "--total-row first"),
        ("Seite,Aufrufe\ntalk,100\nintro,900\nRazem,1000", "--total-row last"),
        ("Film,Udział\nRazem,100%\nintro,67%\ntalk,32%", "--total-row first"),
        ("xx intro 900 0\nxx 100 0", "line 2: 3 cells, where line 1 has 4"),
        ("name,views\nintro,900\nThe long talk.mp4", "has no popularity"),
        ("name,genre,views\nintro,news,900\ntalk,100", "has no popularity"),
    ],
)
def test_in_doubt_it_asks(read, text, message):
    with pytest.raises(DataError, match=message):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        STUDIO.format(ENGLISH, "Total", 1000),
        STUDIO.format(ENGLISH, "Total", 1003),
        '# ---\n# Pages\n\nPage,Pageviews,% Exit\nintro,900,4%\ntalk,100,5%\n,"1,000",4%',
        "Page title,Views\n,1000,Grand total\nintro,900\ntalk,100",
        "name;views\nintro;\u200f900\ntalk;100\u200e",
        "intro 900\ntalk 100",
        "# top files\nname views\nintro 900\n  talk   100",
        "rank name views\n1 intro 900\n2 talk 100",
        "Video title    Page views\n-----------    ----\nintro          900\ntalk           100",
        "Top 10 files\nWeek 7\nMarch 2026\n\nintro,900\ntalk,100",
        "intro::900\ntalk::100",
        "900 intro\n100 talk",
        "    900\tintro\n    100\ttalk",
        "  900 intro\n  100 talk\n 1000 total",
    ],
)
def test_shapes_of_exports(read, text):
    assert read(text) == PLAIN


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STUDIO.format(ENGLISH, "Total", 1500), "line 2: skipped .* as a total"),
        ("name,views\nintro,900\ntalk,100\nRazem,1000", "line 4: skipped 'Razem,1000'"),
        ("name,views,likes\n全部 2,1000,7\nintro,900,3\ntalk,100,4", "line 2: skipped"),
        ("name,views\nintro,900\ntalk,100\n上位2件の結果を表示しています", "closing note"),
        ("name,views\nintro,900\ntalk,100\nShowing top 2 results,\nEnd", "line 4: .*closing note"),
        ("name,views\nintro,900\ntalk,100\nExported on March 3, 2026", "closing note"),
        ("name,views\nintro,900\ntalk,100\n\nSource: Acme, Inc.", "closing note"),
        ("Page,Views\nintro,900\ntalk,100\n,1000\n\nDay Index,Views\n1/1/26,5", "another table"),
        ("Nth day,Views\n" + "1,5\n" * 70 + "\n#\nPage,Views\nintro,900\ntalk,100", "skipped"),
        ("      4 \n    900 intro\n    100 talk", "line 1: skipped the count of empty lines"),
    ],
)
def test_what_is_skipped_is_announced(read, text, message):
    with pytest.warns(CachingWarning, match=message):
        assert read(text) == PLAIN


def test_a_footer_puts_a_large_first_row_in_doubt(read):
    with pytest.warns(CachingWarning), pytest.raises(DataError, match="--total-row first"):
        read("Film,Views\nRazem,1080\nintro,900\ntalk,100\nPokazano pierwsze 2 wyniki")


@pytest.mark.parametrize("footer", ["Source: YouTube", "Generated 2026-01-01", "Made in May 2026"])
def test_a_footer_that_counts_no_rows_raises_no_doubt(read, footer):
    with pytest.warns(CachingWarning, match="closing note"):
        assert read(f"Title,Views\nUp,900\nDune,100\nHeat,111\n{footer}").weights == (900, 100, 111)


@pytest.mark.parametrize(("total", "name"), [(1000, 1), (1080, 1), (1080, 2)])
def test_a_total_in_any_language_lacks_a_title_and_a_length(read, total, name):
    with pytest.warns(CachingWarning, match="line 2: skipped"):
        found = read(STUDIO.format(JAPANESE, "合計", total), name_column=name, popularity_column=5)
    assert found.weights == (900, 100)


@pytest.mark.parametrize(
    "rows", ["Σ,1357\nintro,1234\ntalk,123", "Kaikki,1000\na.mp4,900\nb.mp4,100"]
)
def test_a_sum_that_is_no_accident(read, rows):
    with pytest.warns(CachingWarning, match="line 2: skipped"):
        assert len(read(f"name,views\n{rows}").names) == 2


@pytest.mark.parametrize("names", ["a b c", "x.mp4 y.mp4 z.mp4", "ep1 ep2 ep3", "/ /shop /help"])
def test_a_file_may_be_as_popular_as_all_others(read, names):
    assert read("{},500\n{},300\n{},200".format(*names.split())).weights == (500, 300, 200)


@pytest.mark.parametrize("weights", [(50, 30, 20), (0.5, 0.25, 0.25), (3, 2, 1)])
def test_typed_weights_have_no_total(read, weights):
    with pytest.warns(CachingWarning, match="'news' counts as a file"):
        assert read("news,{}\nsport,{}\nfilm,{}".format(*weights)).weights == weights


def test_the_total_row_option(read):
    assert read("Total,5\nintro,900\ntalk,100", total_row="first") == PLAIN
    assert read("intro,900\ntalk,100\nAverage,n/a", total_row="last") == PLAIN
    assert read("Total,1000\nintro,900\ntalk,100", total_row="none").weights == (1000, 900, 100)
    with pytest.raises(ParameterError, match="first, last or none, not 'top'"):
        read("a,1", total_row="top")
    with pytest.raises(DataError, match="the only row"):
        read("a,1", total_row="last")


def test_videos_that_nobody_viewed(read):
    text = STUDIO.format(ENGLISH, "Total", 1000) + "Wv3,extras,,20,,,0\nWv4,more,,20,,,"
    with pytest.warns(CachingWarning, match="line 5: an empty popularity counts as 0.* 1 more"):
        assert read(text).weights == (900, 100, 0, 0)


def test_ids_tell_equal_titles_apart(read):
    text = STUDIO.format(ENGLISH, "Total", 1000).replace("talk", "intro")
    assert read(text) == Catalog(("Qx1", "Zy2"), (900, 100))
    assert read(text, repeats="sum") == Catalog(("intro",), (1000,))


def test_repeats_keep_the_largest_size(read):
    with pytest.warns(CachingWarning, match="'a' have several sizes"):
        found = read("name,views,bytes\na,1,5\nb,2,7\na,4,6", repeats="sum")
    assert found == Catalog(("a", "b"), (5, 2), (6, 7), True)


@pytest.mark.parametrize("width", [4, 7])
@pytest.mark.parametrize(
    "names",
    [
        ("a;1", "b;2", "c;3"),
        ("a\t1", "b\t2", "c\t3"),
        ("1 2", "3 4", "5 6"),
        ('"open', "#1", "x|y::5"),
        ("name,views", "average", "Film, The (1999)"),
    ],
)
def test_uniq_gives_a_count_and_the_rest_of_the_line(read, names, width):
    counts = (12_345_678, 12_345_677, 1)
    text = "".join(f"{count:{width}} {name}\n" for count, name in zip(counts, names, strict=True))
    assert read(text) == Catalog(names, counts)
