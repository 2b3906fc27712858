from flask import Blueprint

routes = Blueprint("console_statistics", __name__)
