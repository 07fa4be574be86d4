import base64
import html
import os
import re
import subprocess
import sys
from xml.etree import ElementTree

from conftest import CLOUD, NAME, run_case

from mizzle.__main__ import main


def report(*arguments):
    command = [sys.executable, "-m", "mizzle", "report", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_the_page_stands_alone_with_every_figure_and_names_as_plain_text(cloud, tmp_path):
    outcome = report(cloud, "--out", tmp_path / "page.html")
    assert (outcome.returncode, outcome.stderr) == (0, "")
    page = (tmp_path / "page.html").read_text()
    sources = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert all(source.startswith("data:") for source in sources)
    images = [ElementTree.fromstring(base64.b64decode(source.split(",")[1])) for source in sources if "svg" in source]
    assert len(images) == page.count("<figcaption>") and all(image.tag.endswith("svg") for image in images)
    captions = "".join(re.findall("<figcaption>.*?<", page))
    for words in ["kernels", "efficiencies", "distribution function", "settling", "acceleration", "spectrum", "slice"]:
        assert words in captions
    assert f"<td>{html.escape(NAME)}</td>" in page and "<script" not in page
    assert "too few collisions" in page and "ghost_twins = true" in page


def test_several_runs_share_a_page_whatever_they_lack(cloud, tmp_path):
    brief = run_case(tmp_path, CLOUD, "--stop-after=2", status=75)
    next((brief / "checkpoints").iterdir()).write_text("no checkpoint")
    outcome = report(cloud, brief, "--out", tmp_path / "page.html")
    assert outcome.returncode == 0 and "has not finished" in outcome.stderr and "is damaged" in outcome.stderr
    page = (tmp_path / "page.html").read_text()
    assert page.count("<details>") == 2 and "The run has not finished" in page


def test_a_missing_folder_or_a_bad_output_gets_a_message_and_loses_nothing(cloud, tmp_path, monkeypatch, capsys):
    for arguments, words in [
        ([tmp_path / "absent"], "is not a folder"),
        ([tmp_path], "holds no statistics.h5"),
        ([cloud, "--out", cloud / "flow.csv"], "is no HTML page"),
        ([cloud, "--out", tmp_path / "absent/page.html"], "cannot write"),
    ]:
        monkeypatch.setattr(sys, "argv", ["mizzle", "report", *map(str, arguments)])
        assert main() == 2 and words in (said := capsys.readouterr().err) and "help: " in said
    assert (cloud / "flow.csv").read_text().startswith("step,time") and not list(tmp_path.iterdir())


def test_a_run_that_rains_shows_its_sizes_over_time(rain, cloud, tmp_path):
    outcome = report(rain, cloud, "--out", tmp_path / "page.html")
    assert (outcome.returncode, outcome.stderr) == (0, "")
    page = (tmp_path / "page.html").read_text()
    assert "The size distribution over time" in page and "number concentration over time" in page and "left out" in page


def test_a_slab_shows_its_supersaturation_and_mixing_and_a_cloud_that_vanishes_does_too(slab, rain, tmp_path):
    case = (slab / "case.toml").read_text()
    gone = run_case(tmp_path, case, "--set=condensation.slab.relative_humidity=0.1")
    outcome = report(slab, gone, rain, "--out", tmp_path / "page.html")
    assert (outcome.returncode, outcome.stderr) == (0, "")
    page = (tmp_path / "page.html").read_text()
    for words in ["mixing diagram", "mean supersaturation", "autoconversion (solid)", "of the scalars", "[dBZ]</th>"]:
        assert words in page


def test_a_closed_pipe_and_a_name_with_spaces_are_no_failure(cloud, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "mizzle", "report", cloud, "--out", tmp_path / "my page.html"]
    outcome = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (outcome.returncode, outcome.stderr) == (0, b"") and (tmp_path / "my page.html").exists()
