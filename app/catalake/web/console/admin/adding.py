"""The form that adds a source, and shows beforehand what it offers."""

from urllib.parse import parse_qsl, urlencode

from flask import Blueprint, Response, abort, request
from werkzeug.datastructures import MultiDict

from catalake.errors import UsageError
from catalake.ingest import preview, schedule
from catalake.ingest.request import Request, public_part
from catalake.model.formats import FORMATS
from catalake.model.record import Json
from catalake.sources.addresses import public_url
from catalake.sources.answers import FetchError
from catalake.store import jobs, sources
from catalake.web.console.admin import forms
from catalake.web.console.admin.forms import Answer, typed
from catalake.web.console.admin.sources import named_source
from catalake.web.context import catalog
from catalake.web.jobs import harvest_request

routes = Blueprint("adding", __name__)

_OWN_OPTIONS = {
    "oai-pmh": ("set", "from", "until"),
    "s3": ("prefix", "region"),
    "get": (),
    "dataasee": (),
}
"""For each method, the options that have a field of their own."""
_LABELS = {"source": "The address", "every": "The schedule", "options": "The choice of options"}


def _form(values: MultiDict[str, str], *, status: int = 200, **context: object) -> Response:
    if values.setdefault("method", "oai-pmh") not in _OWN_OPTIONS:
        abort(404, "There is no such kind of source.")
    return forms.admin_page("add", status=status, values=values, formats=FORMATS, **context)


def _settings_of(source: Json) -> MultiDict[str, str]:
    """As it is registered, or else as it was last harvested. Without credentials."""
    earlier = [source, *jobs.newest(catalog().graph, jobs.KEPT_PER_SOURCE, source=source["name"])]
    values = MultiDict({key: source.get(key, "") for key in ("name", "rights", "steward", "every")})
    values["replace"] = "on"
    for asked in (public_part(each["request"]) for each in earlier if "request" in each):
        if asked.locations and (origin := asked.origins()[0]).method in _OWN_OPTIONS:
            own, options = _OWN_OPTIONS[origin.method], parse_qsl(asked.options)
            values.update([pair for pair in options if pair[0] in own])
            values["options"] = urlencode([pair for pair in options if pair[0] not in own])
            values.update({"method": origin.method, "source": origin.location})
            values.update({"format": asked.format or "", "full": "on" if asked.full else ""})
            values["allowMassDeletion"] = "on" if asked.allow_mass_deletion else ""
            break
    return values


@routes.get("/sources/new")
def new() -> Response:
    if "source" in request.args:
        return _form(_settings_of(named_source()))
    return _form(MultiDict({"method": request.args.get("method", "oai-pmh"), "every": "1d"}))


def _wanted() -> Request:
    method = typed("method")
    own = [(key, text) for key in _OWN_OPTIONS.get(method, ()) for text in forms.all_typed(key)]
    options = [urlencode([pair for pair in own if pair[1]]), typed("options").lstrip("?")]
    keys = ("source", "method", "format", "name", "rights", "steward", "username", "every")
    given: Json = {key: typed(key) for key in keys} | {
        "options": "&".join(filter(None, options)),
        "password": request.form.get("password"),
        "full": bool(typed("full")),
        "allowMassDeletion": bool(typed("allowMassDeletion")),
    }
    body = {key: value for key, value in given.items() if value}
    for key, demand in forms.faults_in(body, "jobs.add_source").items():
        said = "is no interval" if key == "every" else demand
        raise UsageError(f"{_LABELS.get(key, f'The {key}')} {said}.")
    # A field that was emptied clears the value.
    return harvest_request(body | {key: given[key] for key in ("rights", "steward")})


def _findings(wanted: Request) -> Json:
    """The page's script asks for one part at a time."""
    found: Json = {}
    if wanted.method == "oai-pmh" and typed("action") != "preview":
        try:
            found["repository"] = preview.repository_of(catalog(), wanted)
        except FetchError as error:
            return {"error": f"No OAI-PMH repository could be read at this address: {error}."}
    if typed("action") != "repository":
        found["preview"] = preview.first_records(catalog(), wanted)
    return found


@routes.post("/sources/new")
def look_or_add() -> Answer:
    values = MultiDict(request.form)
    values["username"] = values["password"] = ""
    for key in ("source", "name"):
        values[key] = public_url(typed(key))
    values["options"] = public_url(f"?{typed('options')}").lstrip("?")
    try:
        wanted = _wanted()
    except UsageError as error:
        return _form(values, status=400, error=str(error), had_secrets=_has_secrets(values))
    if typed("action") != "add":
        return _form(values, had_secrets=_has_secrets(values), **_findings(wanted))
    if sources.read(catalog().graph.run, str(wanted.source)) and not typed("replace"):
        return _form(values, status=409, taken=wanted.source, had_secrets=_has_secrets(values))
    return forms.see_job(schedule.register(catalog(), wanted, typed("every") or None))


def _has_secrets(shown: MultiDict[str, str]) -> bool:
    return any(typed(key) != shown[key] for key in ("source", "options", "username", "password"))
