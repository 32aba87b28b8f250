import io

import numpy as np
import pandas as pd
from PIL import Image

from helpers import read_table

NAME = "<b>pH $x"


def french_file(values=None):
    random = np.random.default_rng(0)
    east, north = random.uniform(size=(2, 120))
    smooth = 6 + np.sin(5 * east) + north + random.normal(0, 0.2, 120)
    columns = {"Latitude": 45 + north / 500, "Longitude": 5 + east / 500, "Humidité": 1 + east}
    table = pd.DataFrame(columns | {NAME: smooth if values is None else values})
    return ("Relevé de juin\n" + table.to_csv(sep=";", decimal=",", index=False)).encode("cp1252")


def test_from_a_french_file_to_a_downloaded_map(lab):
    page, expect = lab.run("10_map_your_field.ipynb"), lab.expect
    form = page.locator(".jp-OutputArea-output", has_text="Upload a file")
    assert len(read_table(lab.download("Ni_map.csv"))) > 1000

    lab.upload("Upload a file", "relevé.csv", french_file())
    expect(form).to_contain_text("Choose the three columns")
    form.get_by_label("Unit of the value").fill("units")
    form.get_by_label("Unit of the value").press("Enter")
    form.get_by_label("Value to map").select_option(label=NAME)
    expect(form).to_contain_text("Neighbours resemble each other")
    before = read_table(lab.download("b_pH_x_map.csv"))
    assert before["longitude"].between(5, 5.002).all() and before["latitude"].between(45, 45.002).all()
    truth = 6 + np.sin(2500 * (before["longitude"] - 5)) + 500 * (before["latitude"] - 45)
    assert np.abs(before["estimate"] - truth).mean() < 0.2

    picture, model = form.locator("img"), form.get_by_text("Model: Nugget")
    old_picture, old_model = picture.get_attribute("src"), model.inner_text()
    lab.slide("Sill above the nugget", "End")
    expect(picture).not_to_have_attribute("src", old_picture)
    expect(model).not_to_have_text(old_model)
    after = read_table(lab.download("b_pH_x_map.csv"))
    assert (after["sd"] > before["sd"]).all()
    raster = np.asarray(Image.open(io.BytesIO(lab.download("b_pH_x_sd.tif"))))
    assert np.isclose(np.nanmean(raster), after["sd"].mean())

    lab.upload("Upload a file", "relevé.csv", french_file(["<0,5", *range(119)]))
    expect(form.get_by_role("alert")).to_contain_text(f"Row 3, column '{NAME}': '<0,5' is not a number")
    expect(form.get_by_label("Value to map")).to_have_value(NAME)
    expect(form.get_by_label("Unit of the value")).to_have_value("units")
    expect(form.get_by_role("link")).to_have_count(0)

    lab.upload("Upload a file", "relevé.csv", french_file(np.random.default_rng(1).normal(size=120)))
    expect(form).to_contain_text("No spatial structure")
    expect(form.get_by_role("alert")).to_have_count(0)
    assert [path.name for path in lab.folder.glob("[!.]*")] == ["10_map_your_field.ipynb"]
