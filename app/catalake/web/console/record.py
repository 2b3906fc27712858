from flask import Blueprint

routes = Blueprint("console_record", __name__)
