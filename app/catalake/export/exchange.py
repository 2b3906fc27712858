from catalake.export.format import Format

FORMATS: dict[str, Format] = {}
