import pytest
import shapely
from shapely import affinity

from helpers.sampling.survey import Field

OUTLINE = [(0, 0), (120, 10), (140, 70), (60, 100), (-10, 60)]
POND = [(45, 35), (75, 35), (75, 65), (45, 65)]
FIELDS = {
    "rectangle": Field.rectangle(120, 80, margin=4),
    "pond": Field(OUTLINE, holes=[POND], margin=3),
    "orchard": Field.rows(20, 40, row_spacing=5, plant_spacing=2, margin=5),
    "planted pond": Field(OUTLINE, holes=[POND], margin=3, planting=(4, 2.5)),
    "askew": Field(affinity.translate(affinity.rotate(shapely.box(0, 0, 150, 60), 30), 6e5, 5e6)),
}


@pytest.fixture(params=FIELDS)
def any_field(request):
    return FIELDS[request.param]


@pytest.fixture
def fields():
    return FIELDS
