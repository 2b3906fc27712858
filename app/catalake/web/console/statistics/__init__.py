"""The pages of figures: what the catalog holds, and how good it is."""

from flask import Blueprint

from catalake.web.console.statistics import charts, quality

routes = Blueprint("console_statistics", __name__)
routes.register_blueprint(charts.routes)
routes.register_blueprint(quality.routes)
