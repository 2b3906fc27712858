from flask import Blueprint

routes = Blueprint("console_admin", __name__)
