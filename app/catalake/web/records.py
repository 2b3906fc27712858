from flask import Blueprint

routes = Blueprint("records", __name__)
