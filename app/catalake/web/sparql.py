from flask import Blueprint

routes = Blueprint("sparql", __name__)
