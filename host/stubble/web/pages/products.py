"""The page and the downloads of each product that the registry puts on the dashboard."""

import io
from dataclasses import replace
from typing import Any, Literal

from fastapi import APIRouter, Request
from fastapi.responses import PlainTextResponse, Response

from stubble.products.registry import PAGE, Product, products_in
from stubble.render.layouts import tabulate, write_report
from stubble.render.table import capital
from stubble.web.context import request_context
from stubble.web.product_routes import (
    answerable,
    web_options,
    with_defaults,
    with_options,
)
from stubble.web.tables import as_download, table_response

router = APIRouter()


def _add_routes(product: Product) -> None:
    name, declared = product.name, web_options(product)
    others = {one.query_name: one for key, one in declared.items() if key not in ("crop", "when")}

    def page(request: Request, **options: Any) -> Response:
        with request_context(request) as context:
            options, week = asked = with_defaults(context, name, options)
            if asked.lacks_weather:
                return context.empty_page()
            table = tabulate(name, context.report(name, **options))
            crop = f" for {options['crop']}" if "crop" in options else ""
            query = {declared[key].query_name: one for key, one in options.items()}
            return context.page(
                "product.html",
                capital(name.replace("-", " ")) + crop,
                name=name,
                table=table,
                week=week and (week if crop else replace(week, crops={})),
                others=others,
                given={key: query[key] for key in others if query[key] is not None},
                query=query,
                simulated=table.simulated,
            )

    def download(request: Request, form: Literal["csv", "json", "txt"], **options: Any) -> Response:
        with request_context(request) as context:
            chosen = answerable(context, name, options)
            report = context.report(name, **chosen)
        if form == "txt":
            write_report(name, report, "text", text := io.StringIO())
            response: Response = PlainTextResponse(text.getvalue())
        else:
            response = table_response(report.public_rows(wide=True), form)
        parts = [chosen[key] for key in ("crop", "when") if key in chosen]
        return as_download(response, name, *parts, suffix=form, simulated=report.simulated)

    router.get(f"/{name}")(with_options(product, page))
    router.get(f"/downloads/{name}.{{form}}")(with_options(product, download))


for _product in products_in(PAGE):
    _add_routes(_product)
