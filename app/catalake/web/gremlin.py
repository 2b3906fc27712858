from flask import Blueprint

routes = Blueprint("gremlin", __name__)
