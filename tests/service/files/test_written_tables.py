"""Tables are written so that they open safely, and read back unchanged."""

import stat

import pandas as pd
import pytest

from techsched_gym.files.tables.table import Table
from techsched_gym.service.files.writing import write_table_or_workbook


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx"])
def test_formulas_stay_text_and_names_read_back_unchanged(tmp_path, suffix):
    names = [
        "=SUM(A1)",
        "+1",
        "-x",
        "@a",
        "'=b",
        "'plain",
        "007",
        "NA",
        "Zoë",
        "#N/A",
        'a,"b";c',
        "1e3",
    ]
    path = tmp_path / f"names{suffix}"
    write_table_or_workbook(pd.DataFrame({"name": names, "value": -0.1}), path)
    table = Table(path, ["name", "value"])
    assert table.names("name")[0] == names
    assert set(table.numbers("value")) == {-0.1}
    raw = (
        pd.read_excel(path, engine="openpyxl")
        if suffix == ".xlsx"
        else pd.read_csv(path, sep="\t" if suffix == ".tsv" else ",")
    )
    assert not raw["name"].dropna().str.match("[=+@-]").any()


@pytest.mark.parametrize("mode", [0o600, 0o664])
@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_overwriting_keeps_permissions(tmp_path, name, mode):
    (tmp_path / name).touch()
    (tmp_path / name).chmod(mode)
    write_table_or_workbook(pd.DataFrame({"a": [1]}), tmp_path / name)
    assert stat.S_IMODE((tmp_path / name).stat().st_mode) == mode
