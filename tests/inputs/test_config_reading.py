import pytest

from caching_cli.errors import DataError, LimitError, ParameterError
from caching_cli.inputs.config import MAX_CONFIG_CHARACTERS, read_config

KNOWN = ["users", "memory", "popularity", "allocation", "user-allocation", "demand", "force"]


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "run.toml").write_bytes(text.encode(encoding))
        return read_config(str(tmp_path / "run.toml"), KNOWN)

    return read


@pytest.mark.parametrize(
    ("key", "value", "expected"),
    [
        ("users", "1_000", ["1000"]),
        ("users", '[4, "6:8"]', ["4", "6:8"]),
        ("memory", "0.100000000000000000001", ["0.100000000000000000001"]),
        ("memory", "1e999999999", ["1e999999999"]),
        ("force", "false", False),
        ("popularity", "0.85", ["0.85"]),
        ("popularity", "[0.8, 0.2]", ["0.8,0.2"]),
        ("popularity", '["4/5", "1/5"]', ["4/5,1/5"]),
        ("popularity", "[[0.8, 0.2], [9, 1]]", ["0.8,0.2", "9,1"]),
        ("popularity", '["zipf:1", "uniform"]', ["zipf:1", "uniform"]),
        ("popularity", '["0.8,0.2", "0.9,0.1"]', ["0.8,0.2", "0.9,0.1"]),
        ("allocation", '["5/2", 1]', ["5/2,1"]),
        ("user-allocation", '["2,1", "1,2"]', ["2,1", "1,2"]),
        ("demand", '["a:1.mp4", "b.mp4"]', ["a:1.mp4,b.mp4"]),
    ],
)
def test_values_become_what_would_be_typed(read, key, value, expected):
    assert read(f"{key} = {value}") == {key: expected}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_keys_in_any_case_and_files_in_any_encoding(read, encoding):
    text = '# scénario\r\nUsers = 4\r\nUSER_ALLOCATION = "2,1"\r\n'
    assert read(text, encoding) == {"users": ["4"], "user-allocation": ["2,1"]}


@pytest.mark.parametrize(
    ("line", "error", "message"),
    [
        ("memroy = 1", ParameterError, "did you mean 'memory'"),
        ("M = 1", ParameterError, "did you mean 'memory'"),
        ("p = 1", ParameterError, "did you mean 'popularity'"),
        ("zzz = 1", ParameterError, "use one of allocation, demand"),
        ("USERS = 1", ParameterError, "set twice"),
        ("[system]", ParameterError, r"no \[section\]"),
        ("memory = []", ParameterError, "empty list"),
        ("memory = [[1]]", ParameterError, "has a list"),
        ("memory = [true]", ParameterError, "has true or false"),
        ("memory = 00:02:01", ParameterError, "date or time"),
        ('memory = "\\u0000"', ParameterError, "NUL"),
        ('allocation = ["2,1", "1,2"]', ParameterError, "holds a comma"),
        ("memory = 0x" + "f" * 400, LimitError, "digits"),
        ("users = 5", DataError, "set twice"),
        ("memory = 3/4", DataError, "put quotes around"),
        ("memory = 0,75", DataError, "decimal with a point"),
        ("memory = .75", DataError, "digit before the point"),
        ("memory = \u201c3/4\u201d", DataError, "straight quotes"),
        ("memory =\xa01", DataError, "no-break"),
        ("memory: 1", DataError, "key = value"),
        ("memory = [1, 2", DataError, "close the list"),
        ("force = True", DataError, "lower case"),
        ('demand = "C:\\Users"', DataError, "single quotes"),
    ],
)
def test_refusals_name_the_line_and_the_mend(read, line, error, message):
    with pytest.raises(error, match=f"run.toml', line 2: .*{message}"):
        read(f"users = 4\n{line}\n")


def test_absurd_files(read):
    for text in ("users = " + "[" * 100_000, "a." * 100_000 + "a = 1"):
        with pytest.raises(DataError, match="nested too deeply"):
            read(text)
    for text in ("users = " + "9" * 5000, "#" * (MAX_CONFIG_CHARACTERS + 1)):
        with pytest.raises(LimitError):
            read(text)
