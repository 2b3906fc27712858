from flask import Blueprint

from catalake.web.envelope import API

routes = Blueprint("jobs", __name__, url_prefix=API)
