"""A table that pandas, pyarrow or openpyxl wrote gives the run of its CSV, and pandas reads samples back with its types."""
import datetime
import decimal
import json

import numpy as np
import openpyxl
import pandas as pd
import pyarrow
import pyarrow.parquet

from command import gantrain

ROWS, START = 300, pd.Timestamp("2023-01-01")
random = np.random.default_rng(1)


def times(most: int, unit: str) -> pd.Series:
    return pd.Series(START + pd.to_timedelta(random.integers(0, most, ROWS), unit)).dt.as_unit("us")


def with_blanks(values: pd.Series) -> pd.Series:
    return values.mask(random.random(ROWS) < 0.1)


def assert_same_run(*files: str) -> None:
    runs = [json.loads(gantrain(f"-data {name} -steps 2 -json -out run.{name}")) for name in files]
    for name, run in zip(files, runs):
        assert (run["data"]["fingerprint"], run["w1"]) == (runs[0]["data"]["fingerprint"], runs[0]["w1"]), name


def sampled(run: str, extension: str) -> str:
    gantrain(f"sample -n 400 -seed 3 -out {run}.{extension} run.{run}")
    return f"{run}.{extension}"


plain = pd.DataFrame({
    "count": random.integers(0, 50, ROWS), "gap": with_blanks(pd.Series(random.normal(0, 1, ROWS).round(3))),
    "level": with_blanks(pd.Series(random.choice(["-10 to 0", "+1 or 2", "café", "#3", 'a,b "q"'], ROWS))),
    "code": random.choice(["00123", "04567", "09876"], ROWS), "yes": random.random(ROWS) < 0.4,
    "day": times(700, "D"), "hour": with_blanks(times(9000, "h")), "clock": times(600, "min").dt.time,
})
plain.to_csv("plain.csv", index=False)
plain.to_csv("plain.csv.gz", index=False)
plain.to_parquet("plain.parquet", index=True, compression="zstd")
plain.to_excel("plain.xlsx", index=False)
as_text = pd.read_csv("plain.csv", dtype={"code": str})
as_text.to_json("plain.json", orient="records", indent=1)
as_text.to_json("plain.jsonl.gz", orient="records", lines=True)
book = openpyxl.Workbook()
book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
for row in [["Visits in 2023"], [], list(plain), *plain.astype(object).where(plain.notna(), None).values.tolist()]:
    book.active.append(row)
for cell in book.active["B"]:
    cell.number_format = "0.0"
book.save("titled.xlsx")
assert_same_run("plain.csv", "plain.csv.gz", "plain.parquet", "plain.xlsx", "titled.xlsx", "plain.json", "plain.jsonl.gz")

typed = pd.DataFrame({
    "paris": (times(700, "D") + pd.Timedelta(hours=9)).dt.tz_localize("Europe/Paris"), "delhi": times(10**7, "s").dt.tz_localize("Asia/Kolkata"),
    "date": times(900, "D").dt.date, "whole": random.integers(0, 90, ROWS).astype(float), "digits": random.choice(["10", "20", "30"], ROWS),
    "milli": times(10**10, "ms"), "price": [decimal.Decimal(int(n)).scaleb(-2) for n in random.integers(-9000, 9000, ROWS)],
    "kind": pd.Categorical(random.choice(list("abc"), ROWS)), "took": times(200_000, "s") - START,
    "single": random.normal(0, 1, ROWS).round(2).astype(np.float32), "byte": random.integers(200, 255, ROWS).astype(np.uint8),
})
typed.to_csv("typed.csv", index=False)
typed.to_parquet("typed.parquet")
pyarrow.parquet.write_table(pyarrow.Table.from_pandas(typed).replace_schema_metadata(), "arrow.parquet", row_group_size=70, data_page_version="2.0")
assert_same_run("typed.csv", "typed.parquet", "arrow.parquet")

back = pd.read_parquet(sampled("plain.parquet", "parquet"))
assert dict(back.dtypes) == dict(plain.dtypes), back.dtypes
assert isinstance(back.clock[0], datetime.time) and back.hour.isna().any()
assert set(back.level.dropna()) == set(plain.level.dropna()) and set(back.code) == set(plain.code)
pd.testing.assert_frame_equal(pd.read_excel(sampled("plain.parquet", "xlsx"), dtype={"code": str}), back)
text = pd.read_csv(sampled("plain.parquet", "csv"), dtype={"code": str}, parse_dates=["day", "hour"])
pd.testing.assert_frame_equal(text.drop(columns=["level", "clock"]), back.drop(columns=["level", "clock"]))

back = pd.read_parquet(sampled("typed.parquet", "parquet"))
widened = typed.astype({"price": float, "single": float, "byte": int})
assert dict(back.dtypes) == dict(widened.dtypes), back.dtypes
assert isinstance(back.date[0], datetime.date) and set(back.paris.dt.hour) == {9}
assert set(pd.read_parquet(sampled("typed.csv", "parquet")).paris.dt.hour) == {9}

gantrain("-data ring8 -steps 2 -out run.ring")
np.testing.assert_array_equal(np.load(sampled("ring", "npy")), pd.read_csv(sampled("ring", "csv"), float_precision="round_trip"))
