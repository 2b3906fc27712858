"""Hooks for Schemathesis. A server fetches the `source` of a body, so each becomes the mock's."""

import os

import schemathesis


@schemathesis.hook
def before_call(context, case, kwargs):
    # Half of the ids become real, and most searches lose what would overrule them.
    if len(str((case.path_parameters or {}).get("job_id", ""))) % 2:
        case.path_parameters["job_id"] = os.environ["FUZZ_JOB"]
    if case.path.endswith("/metadata") and case.query and len(repr(case.query)) % 4:
        case.query = {key: value for key, value in case.query.items() if key not in ("id", "query")}
    if isinstance(case.body, dict):
        if "source" in case.body:
            is_text = isinstance(case.body["source"], str)
            case.body = case.body | {"source": os.environ["FUZZ_SOURCE"] if is_text else 7}
    elif "source" in repr(case.body):
        case.body = []
