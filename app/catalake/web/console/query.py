from flask import Blueprint

routes = Blueprint("console_query", __name__)
