"""What the administration's pages share. Forms are checked by the schemas of the API."""

from typing import Any

from flask import Response, redirect, request
from jsonschema import Draft202012Validator
from werkzeug.wrappers import Response as Redirect

from catalake.model.record import Json
from catalake.web.console.page import address, page
from catalake.web.contract import operation_of

Answer = Response | Redirect

_DEMANDS = {
    "type": "must be a whole number",
    "pattern": "must be a whole address, such as https://example.org/",
    "maxLength": "may have {:,} characters",
    "maxItems": "may have {} entries",
    "minimum": "must be at least {}",
    "maximum": "must be at most {}",
    "uniqueItems": "must not hold an entry twice",
}


def admin_page(template: str, *, status: int = 200, **context: object) -> Response:
    return page(f"admin/{template}.html", "/admin", status=status, **context)


def see(path: str, **parameters: object) -> Redirect:
    return redirect(address(path, **parameters), 303)


def see_job(job_id: str) -> Redirect:
    return see(f"/admin/jobs/{job_id}")


def all_typed(name: str) -> list[str]:
    return [text.replace("\0", "").strip() for text in request.form.getlist(name)]


def typed(name: str) -> str:
    return next(iter(all_typed(name)), "")


def faults_in(body: Json, endpoint: str) -> dict[str, str]:
    """For each key that the API's route would refuse, what it demands."""
    operation = operation_of(endpoint)
    assert operation and operation.body
    faults = {key: "must be filled in" for key in operation.body["required"] if key not in body}
    error: Any
    for error in Draft202012Validator(operation.body).iter_errors(body):
        if not error.path:
            continue
        key, *within = error.path
        if error.validator == "required" or error.instance == "":
            demand = "is not complete"
        else:
            demand = _DEMANDS.get(error.validator, "is not valid").format(error.validator_value)
        faults.setdefault(key, f"entry {within[0] + 1} {demand}" if within else demand)
    return faults
