"""A small site with a bit of everything, and pages whose every field tries to be markup."""

from support import subjects

MARKUP = '</title></textarea></svg><img src=x onerror="window.ran=1"><script>window.ran=1</script>'
HOSTILE_TITLE = f"Trap {MARKUP} $x^2$ {{{{ 7*7 }}}}"
HOSTILE_KEY = f"odd & key #1?+%41 {MARKUP}"
SCRIPT_URL = "javascript:window.ran=1//https://a.example/"
ORIGINAL, REVISION = "https://sea.example/log", "https://sea.example/log-revised"


def url(subject, number):
    return f"https://{subject}.example/{number:02}"


def records():
    """107 records: 106 documents, of which two are dropped as near-duplicates, and one reject."""
    rows = []
    for page in subjects.pages():
        subject, number = page["id"].split("-")
        links = [url(subject, 0), url(subject, (int(number) + 1) % 25), url("sky", 0)]
        row = {"id": url(subject, int(number)), "title": f"{subject.title()} page {number}"}
        row |= {"text": page["text"], "links": links, "fetched_at": f"2024-05-{int(number) + 1:02}"}
        rows.append(row | {"url": row["id"]})
    log = " ".join(f"Entry{n} notes the harbour weather." for n in range(40))
    trap = f"Trapdoor {MARKUP} \x1b[31m \u202e " + " ".join(f"filler{n}" for n in range(90))
    return [
        *rows,
        {"id": ORIGINAL, "url": ORIGINAL, "title": "Log", "text": f"{log} Signed Amundsen"},
        {"id": REVISION, "url": REVISION, "title": "Log", "text": f"{log} Signed Nansen"},
        {"id": HOSTILE_KEY, "url": SCRIPT_URL, "title": HOSTILE_TITLE, "text": trap},
        {"id": SCRIPT_URL, "title": HOSTILE_TITLE, "text": f"{trap} <b onclick=alert>bold</b>"},
        {"id": HOSTILE_KEY, "title": "Twice", "text": "The same id again."},
        {"id": "long", "title": "W" * 900, "text": f"🙂🙂 Unbroken {'x' * 700} 東京"},
        {"id": "=1+1", "text": "A page with no title."},
    ]


SETTINGS = {"lsi.dimensions": 6}
