from flask import Blueprint

routes = Blueprint("console_apidocs", __name__)
