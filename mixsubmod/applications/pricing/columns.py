"""Find the columns of a sales history by the names that tills and shop systems give them."""

from collections.abc import Mapping

from mixsubmod.files.table import Column, Table, names_of
from mixsubmod.model.errors import InputError

# By role, in order of preference. Letter case, accents, spaces and punctuation do not count.
_USUAL_NAMES = {
    "date": "InvoiceDate Date OrderDate SaleDate SalesDate TransactionDate DateTime Timestamp Datum Fecha "
    "WeekStart Week Day CreatedAt PurchaseDate DateCreated WeekEnding Month",
    "product": "StockCode SKU ProductCode ProductID ProductNo ItemCode ItemID ItemNo Artikelnummer Product "
    "Item Article Artikel Produkt Produit Producto Code ProductName ItemName Description LineitemSKU "
    "LineitemName ProductVariantSKU VariantSKU ProductTitle ItemTitle UPC EAN Barcode",
    "quantity": "Quantity Qty Units UnitsSold QuantitySold QtySold QuantityOrdered Sold Menge Anzahl "
    "Quantité Cantidad LineitemQuantity QuantityPurchased NetQuantity NetItemsSold ItemsSold QtyOrdered "
    "OrderQuantity ItemQuantity",
    "price": "UnitPrice Price PriceEach PricePerUnit SellingPrice SalePrice Einzelpreis Stückpreis Preis "
    "PrixUnitaire Prix PrecioUnitario Precio LineitemPrice ItemPrice ProductPrice SoldFor",
    "revenue": "Revenue NetSales NetRevenue Sales GrossSales TotalSales SalesAmount SalesValue LineTotal "
    "ItemTotal RowTotal TotalPrice Turnover Umsatz Gesamtpreis Montant Importe TotalAmount Amount Total",
    "invoice": "InvoiceNo Invoice InvoiceNumber InvoiceID OrderID OrderNo OrderNumber TransactionID Receipt",
    "customer": "CustomerID Customer CustomerNo Client ClientID Kunde",
    "store": "Store StoreID StoreNo StoreNumber StoreName Shop ShopID Branch Outlet Location Filiale Magasin "
    "Tienda Retailer",
    "description": "Description ProductName ItemName Bezeichnung LineitemName ProductTitle",
}
_ARGUMENTS = {
    "date": "`date_column`",
    "product": "`product_column`",
    "quantity": "`quantity_column`",
    "price": "`price_column` (for the price of one unit) or `revenue_column` (for a row's total)",
}


def usual_names(role: str) -> list[str]:
    return _USUAL_NAMES[role].split()


def find_columns(table: Table, chosen: Mapping[str, str]) -> dict[str, Column]:
    """The column of each role: the one that `chosen` names, or else one with a usual name.

    There is a date, a product, a quantity, and either a price or a revenue.
    """
    found = {role: table.column(name) for role, name in chosen.items()}
    if len(set(found.values())) < len(found):
        raise InputError(f"{table.name}: one column was named for two of {', '.join(found)}.")
    for role in _USUAL_NAMES:
        if _is_settled(role, found):
            continue
        column = _usual_column(table, role)
        if column is not None and column not in found.values():
            found[role] = column
    if "date" not in found:
        dated = [column for column in table.columns if column.kind == "date"]
        if len(dated) == 1:
            found["date"] = dated[0]
    _require_columns(table, found)
    return found


def _is_settled(role: str, found: Mapping[str, Column]) -> bool:
    if role in ("price", "revenue"):
        return "price" in found or "revenue" in found
    return role in found


def _usual_column(table: Table, role: str) -> Column | None:
    """The first with a usual name. Exports often hold a column of product codes that the shop never fills."""
    first = None
    for name in usual_names(role):
        column = table.find(name)
        if column is None:
            continue
        if role != "product" or (table.text(column) != "").sum() > len(table.rows) / 2:
            return column
        first = first or column
    return first


def _require_columns(table: Table, found: Mapping[str, Column]) -> None:
    missing = [role for role in _ARGUMENTS if not _is_settled(role, found)]
    if missing:
        arguments = ", ".join(_ARGUMENTS[role] for role in missing)
        raise InputError(
            f"{table.name} has no {' or '.join(missing)} column. It has {names_of(table.columns)}. "
            f"Rename, or pass {arguments}."
        )
    for role in (*_ARGUMENTS, "revenue", "stock"):
        if role in found and found[role].kind == "empty":
            raise InputError(f"{table.name}: the {role} column, {names_of([found[role]])}, has no values.")
