"""Hooks for Schemathesis. A server fetches the `source` of a body, so each becomes the mock's."""

import os

import schemathesis


@schemathesis.hook
def before_call(context, case, kwargs):
    if isinstance(case.body, dict):
        if "source" in case.body:
            is_text = isinstance(case.body["source"], str)
            case.body = case.body | {"source": os.environ["FUZZ_SOURCE"] if is_text else 7}
    elif "source" in repr(case.body):
        case.body = []
