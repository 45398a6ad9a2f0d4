"""Generated pages about known subjects, whose topics and phrases are therefore known too."""

import random

SUBJECTS = {
    "sky": "galaxies telescope orbit comet nebula planets astronomer eclipse gravity starlight",
    "food": "recipes butter flour oven simmering garlic pastry saucepan vinegar kitchen",
    "sea": "sailing harbour anchor rudder tides lighthouse mast voyage sailors keel",
    "law": "judges verdict statute courtroom plaintiff appeal witness jury lawsuit barrister",
}
PHRASES = {
    "sky": "black hole",
    "food": "extra virgin oil",
    "sea": "point of sail",
    "law": "habeas corpus",
}
FOOTER = "Subscribe newsletter today for weekly bargains."

_FILLERS = [a + b + c for a in "bdgkmnpv" for b in ("al", "ir", "om", "uz") for c in ("ak", "op")]


def sentence(rng, subject, phrase=False):
    own = SUBJECTS[subject].split()
    words = [rng.choice(rng.choice([own, own, _FILLERS, ["the", "and", "with"]])) for _ in range(9)]
    if phrase:
        words.insert(rng.randrange(len(words)), f"the {PHRASES[subject]} is")
    return " ".join(words).capitalize() + "."


def pages(per_subject=25, seed=1):
    """Records whose ids start with their subject. Each has its subject's phrase, and the footer."""
    rng = random.Random(seed)
    return [
        {
            "id": f"{subject}-{number:02}",
            "text": " ".join(sentence(rng, subject, n == 1) for n in range(4)) + f"\n{FOOTER}",
        }
        for subject in SUBJECTS
        for number in range(per_subject)
    ]


def subject_of(key):
    return key.split("-")[0]
