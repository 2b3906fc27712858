from flask import Blueprint

routes = Blueprint("oai", __name__)
