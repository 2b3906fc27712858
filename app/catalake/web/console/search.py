from flask import Blueprint

routes = Blueprint("console_search", __name__)
