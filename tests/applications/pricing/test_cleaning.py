import pandas as pd
import pytest

from mixsubmod.applications.pricing.cleaning import clean
from mixsubmod.applications.pricing.sales import read_sales
from mixsubmod.files.source import Source
from mixsubmod.model.errors import InputError
from tests.applications.pricing.shop import CODES, sales_history

HEADER = "InvoiceNo,StockCode,Quantity,InvoiceDate,UnitPrice,CustomerID\n"


def cleaned(*rows):
    return clean(read_sales(Source("sales", (HEADER + "\n".join(rows)).encode())))


def test_each_kind_of_dirt_is_dropped_and_counted():
    result = cleaned(
        "1001,85123A,6,2011-01-03 09:00,2.5,7",
        "1001,85123A,6,2011-01-03 09:00,2.5,7",
        "1002,85123a,2,2011-01-04 09:00,2.5,8",
        "1003,85123A,1,2011-01-04 10:00,2.5,",
        "1003,85123A,1,2011-01-04 10:00,649.5,",
        "1003,POST,1,2011-01-04 10:00,18,",
        "1004,22423,3,2011-01-05 09:00,0,",
        "1005,22423,,2011-01-05 09:00,12,",
        "1006,23843,80995,2011-01-06 09:15,2.08,9",
        "C1007,23843,-80995,2011-01-06 09:27,2.08,9",
        "C1008,22423,-1,2011-01-07 09:00,12,9",
    )
    assert result.sales[["product", "quantity"]].values.tolist() == [["85123A", q] for q in (6, 2, 1)]
    assert result.dropped == {
        "no date, product, quantity or price": 1,
        "exact duplicate": 1,
        "not a product ('POST')": 1,
        "price of zero or less": 1,
        "cancellation": 1,
        "cancellation with no earlier order": 1,
        "order that was cancelled": 1,
        "price over 50 times the product's median": 1,
    }


@pytest.mark.parametrize(("returned", "left"), [(5, [8, 9, 4]), (3, [5, 5, 9, 4]), (10, [3, 9, 4])])
def test_a_cancellation_takes_from_that_customers_earlier_orders(returned, left):
    result = cleaned(
        "1,22423,5,2011-01-03,2,7",
        "2,22423,8,2011-01-04,2,7",
        "3,22423,9,2011-01-05,2,8",
        f"C4,22423,-{returned},2011-01-06,2,7",
        "5,22423,4,2011-01-07,2,7",
    )
    assert result.sales["quantity"].tolist() == left


def test_equal_rows_without_invoices_and_short_codes_are_real_sales():
    text = b"date,product,quantity,price\n2024-01-15,M,1,2\n2024-01-15,M,1,2\n2024-01-15,S,1,2\n"
    result = clean(read_sales(Source("sales", text)))
    assert (len(result.sales), result.dropped) == (3, {})


@pytest.mark.parametrize(
    "names",
    [
        ("InvoiceDate", "StockCode", "Quantity", "Price"),
        (" order date", "SKU", "QTY", "Unit Price (EUR)"),
        ("Datum", "Artikel", "Menge", "Stückpreis"),
    ],
)
def test_columns_are_found_by_their_usual_names(names):
    history = sales_history(3)
    text = history.set_axis(names, axis=1).to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y")
    pd.testing.assert_frame_equal(read_sales(Source("sales", text.encode())), history, check_dtype=False)


def test_missing_columns_are_named_and_flags_supply_them():
    source = Source(
        "sales", sales_history(3).rename(columns={"price": "tariff"}).to_csv(index=False).encode()
    )
    with pytest.raises(InputError, match="no price column.*'tariff'.*`price_column`"):
        read_sales(source)
    assert read_sales(source, {"price": "tariff"})["product"].tolist() == CODES * 3


def test_weeks_by_name_and_codes_that_a_spreadsheet_dressed():
    sales = read_sales(Source("sales", b'week,sku,qty,price\n2024-W01,="007",1,2\n2024-W02,8.0,1,2\n'))
    assert sales["date"].astype(str).tolist() == ["2024-01-01", "2024-01-08"]
    assert sales["product"].tolist() == ["007", "8"]


def test_sheets_are_stacked_without_their_overlap_and_bar_codes_stay_whole(tmp_path):
    history = sales_history(4).assign(Invoice=range(16), product=4006381333931)
    with pd.ExcelWriter(tmp_path / "sales.xlsx") as book:
        history[:10].to_excel(book, sheet_name="2009", index=False)
        history[7:].to_excel(book, sheet_name="2010", index=False)
    result = clean(read_sales(tmp_path / "sales.xlsx"))
    assert result.dropped == {"exact duplicate": 3}
    assert result.sales["quantity"].tolist() == history["quantity"].tolist()
    assert set(result.sales["product"]) == {"4006381333931"}
