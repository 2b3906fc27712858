from flask import Blueprint

from catalake.web.envelope import API

routes = Blueprint("backups", __name__, url_prefix=API)
