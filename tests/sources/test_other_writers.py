"""PDFs, archives and sites as other programs and other systems write them."""

import io
import stat
import struct
import tarfile
import zipfile
import zlib
from datetime import UTC, datetime

import pytest

from support.inputs import pages, read, reasons, write
from support.site_graph import write_site
from webmill.sources import losses


def pdf(folder, info="", shown="(Tides) Tj", before=""):
    pytest.importorskip("pypdfium2")
    stream = f"BT /F 12 Tf 14 TL 20 150 Td {shown} ET"
    objects = [
        "<</Type/Catalog/Pages 2 0 R>>",
        "<</Type/Pages/Kids[3 0 R]/Count 1>>",
        "<</Type/Page/Parent 2 0 R/MediaBox[0 0 600 200]/Contents 4 0 R/Resources"
        "<</Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>>>>>",
        f"<</Length {len(stream)}>>stream\n{stream}\nendstream ",
        f"<<{info}>>",
    ]
    body = "".join(f"{n} 0 obj{each}endobj\n" for n, each in enumerate(objects, 1))
    content = f"{before}%PDF-1.4\n{body}trailer<</Root 1 0 R/Info 5 0 R>>\n%%EOF"
    (record,) = read(write(folder / "a.pdf", content))
    return record


@pytest.mark.parametrize(
    ("written", "moment"),
    [
        ("D:20240325103000Z00'00'", (2024, 3, 25, 10, 30)),
        ("D:202403251030-05'00", (2024, 3, 25, 15, 30)),
        ("D:20240325103000+9'00'", (2024, 3, 25, 1, 30)),
        ("D:202403", (2024, 3, 1)),
        ("2024-03-25T10:30:00Z", (2024, 3, 25, 10, 30)),
        ("Mon Mar 25 10:30:00 2024", (2024, 3, 25, 10, 30)),
        ("D:16010101000000Z", None),
        ("D:191000325103000", None),
    ],
)
def test_a_pdfs_date(tmp_path, written, moment):
    expected = moment and datetime(*moment, tzinfo=UTC)
    assert pdf(tmp_path, f"/CreationDate({written})").published_at == expected


@pytest.mark.parametrize("title", ["<FEFFD83D0041>", "(untitled)", "(Microsoft Word - a.doc)"])
def test_a_pdf_keeps_its_text_without_a_title_that_is_none(tmp_path, title):
    page = pdf(tmp_path, f"/Title{title}", before="<b>Warning</b>: no session\n")
    assert (page.title, page.headline, page.text) == ("", None, "Tides")


def test_a_pdfs_lines_break_words_but_keep_their_own_hyphens(tmp_path):
    shown = "(a well-known exam-) Tj (ple of well-) ' (known Anglo-) ' (Saxon) '"
    assert pdf(tmp_path, shown=shown).text == "a well-known example of well-known Anglo-Saxon"


def test_a_scanned_pdf_is_counted(tmp_path):
    assert pdf(tmp_path, shown="").warning.startswith(losses.NO_TEXT_LAYER)


def zip_of(path, names, extra=b""):
    """With names that are any bytes, which zipfile would not write."""
    places = [f"{number}".ljust(len(name), "@") for number, name in enumerate(names)]
    with zipfile.ZipFile(path, "w") as archive:
        for place in places:
            member = zipfile.ZipInfo(place)
            member.extra = extra
            archive.writestr(member, "<p>Tides")
    content = path.read_bytes()
    for place, name in zip(places, names, strict=True):
        content = content.replace(place.encode(), name)
    return write(path, content)


@pytest.mark.parametrize(
    ("codec", "names"),
    [
        ("cp866", ["Отчёт за прошлый год.html", "Список сотрудников.html"]),
        ("cp932", ["表示についてのお知らせ.html", "来年の予定と会議の資料.html"]),
        ("gbk", ["关于我们的公司.html", "产品使用说明书.html"]),
        ("cp437", ["Übersicht für März.html", "Größe und Gewähr.html", "café crème.html"]),
    ],
)
def test_a_zips_names_are_in_its_makers_code_page(tmp_path, codec, names):
    given = zip_of(tmp_path / "a.zip", [name.encode(codec) for name in names])
    assert list(pages(read(given))) == [f"a.zip/{name}" for name in names]


def test_a_zips_name_may_be_in_info_zips_field(tmp_path):
    old, new = "Да.html".encode("cp866"), "Да.html".encode()
    extra = struct.pack("<HHBI", 0x7075, 5 + len(new), 1, zlib.crc32(old)) + new
    assert list(pages(read(zip_of(tmp_path / "a.zip", [old], extra)))) == ["a.zip/Да.html"]


def test_an_archives_links_are_named_and_a_stray_byte_is_no_folder(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        link = zipfile.ZipInfo("link.html")
        link.external_attr = stat.S_IFLNK << 16
        archive.writestr(link, "page.html")
    with tarfile.open(
        tmp_path / "b.tar", "w", format=tarfile.GNU_FORMAT, encoding="latin-1"
    ) as tar:
        page, link = tarfile.TarInfo("café.html"), tarfile.TarInfo("link.html")
        page.size, link.type = 8, tarfile.LNKTYPE
        tar.addfile(page, io.BytesIO(b"<p>Tides"))
        tar.addfile(link)
    records = read(tmp_path / "a.zip", tmp_path / "b.tar")
    assert [r.key for r in records] == ["a.zip/link.html", "b.tar/caf\\xe9.html", "b.tar/link.html"]
    assert reasons(records) == ["skipped_file"] * 2


def test_a_generators_copies_and_error_page_are_skipped(tmp_path):
    head = '<!DOCTYPE HTML>\n<html lang="en">\n<head>\n<!-- {} generated using mdBook -->\n'
    book = head.format("Book") + '<meta charset="UTF-8">\n<title>I/O</title>\n'
    kept = {"index.html": book, "fmt/print.html": book}
    kept |= {f"status/{name}.html": "<p>A status" for name in ("index", 404, 405)}
    skipped = {
        "print.html": book + '<meta name="robots" content="noindex">',
        "toc.html": head.format("sidebar iframe"),
        "404.html": book,
        "404/index.html": book,
        "_not-found.html": book,
        "fmt/__next._tree.txt": '0:{"tree":{}}',
        "index.txt": ':HL["/_next/a.css","style"]',
    }
    records = read(write_site(tmp_path / "site", kept | skipped))
    assert set(pages(records)) == {f"site/{name}" for name in kept}
    assert reasons(records) == ["skipped_file"] * len(skipped)
