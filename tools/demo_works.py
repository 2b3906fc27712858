"""The invented works of the demo catalog. Nothing here describes a real person or publication."""

from typing import NamedTuple


class Lake(NamedTuple):
    name: str
    slug: str
    warden: str
    chronicle: str
    language: str


LAKES = (
    Lake("Lake Alder", "alder", "Müller, Greta", "Chronik des Erlensees", "ger"),
    Lake("Lake Bittern", "bittern", "Okafor, Chidi", "Voices from the reed beds", "eng"),
    Lake("Lake Cinder", "cinder", "Wróbel, Łucja", "Jezioro, Łódź i młyny", "pol"),
    Lake("Lake Dunlin", "dunlin", "Sørensen, Åse", "Søen bag klitterne", "dan"),
    Lake("Lake Ember", "ember", "Ibáñez, Nuria", "Memoria de la laguna quemada", "spa"),
    Lake("Lake Fennel", "fennel", "Lefèvre, Anaïs", "Les pêcheurs du lac aux fenouils", "fre"),
    Lake("Lake Garnet", "garnet", "Tanaka, Mio", "Zakuroko no shiki", "jpn"),
    Lake("Lake Heron", "heron", "Petrova, Vera", "Ozero t︠s︡apelʹ", "rus"),
    Lake("Lake Iris", "iris", "Haddad, Salim", "Buḥayrat al-sawsan", "ara"),
    Lake("Lake Juniper", "juniper", "Virtanen, Aino", "Katajajärven kylät", "fin"),
    Lake("Lake Kestrel", "kestrel", "Yıldız, Özge", "Kerkenez Gölü'nün kuşları", "tur"),
    Lake("Lake Larch", "larch", "O'Rourke, Niamh", "A year beside still water", "eng"),
)

ORIGINAL_SCRIPT = {"jpn": "柘榴湖の四季", "rus": "Озеро цапель", "ara": "بحيرة السوسن"}

COLLEAGUES = (
    "Doe, Jo",
    "Banerjee, Ishan",
    "Kovács, Dénes",
    "Nguyễn, Thị Lan",
    "Rossi, Carla M.",
    "van der Meer, Pim",
    "Mbeki, Thandi",
)


class Survey(NamedTuple):
    title: str
    keywords: tuple[str, ...]
    field: str
    abstract: str
    finding: str


SURVEYS = (
    Survey(
        "Water temperature profiles of {lake}",
        ("water temperature", "stratification", "limnology"),
        "Earth and related environmental sciences",
        "Hourly readings from a chain of twelve loggers at the deepest point of the lake.",
        "Summer stratification in {lake} now lasts three weeks longer",
    ),
    Survey(
        "Soil and sediment cores from the shore of {lake}",
        ("soil", "sediment", "pollen"),
        "Earth and related environmental sciences",
        "Grain size, carbon and pollen counts for eight cores, in slices of one centimetre.",
        "Pollen records four centuries of farming around {lake}",
    ),
    Survey(
        "Winter bird counts at {lake}",
        ("waterfowl", "migration", "citizen science"),
        "Biological sciences",
        "Weekly counts by species from three hides, with ice cover and wind.",
        "Diving ducks return to {lake} as its water clears",
    ),
    Survey(
        "Interviews with the fishing families of {lake}",
        ("oral history", "fisheries", "rural life"),
        "Sociology",
        "Transcripts of twenty conversations on work, inheritance and the closed season.",
        "Who owns the catch? Customary rights on {lake}",
    ),
)

# What each object is, its title, and what became of it.
OBJECTS = (
    ("painting", "Morning mist over {lake}", "Oil on canvas, painted from the east landing."),
    (
        "print",
        "Morning mist over {lake}, after the painting",
        "A lithograph for the tourist trade.",
    ),
    ("boat model", "Model of a flat-bottomed boat from {lake}", "Larch and tarred hemp, 1:10."),
    ("oar", "Oar of the boat model from {lake}", "The only one left of a pair."),
)

PHOTOGRAPHS = ("The ferry on {lake}", "Cutting ice on {lake}", "The boathouse at {lake} in flood")
