"""
Remove near-duplicates
======================

Keep as many texts as possible, with no two closer than a cosine distance of 0.5.
"""

from sklearn.feature_extraction.text import TfidfVectorizer

from skfmmd import FairMaxMinSelector

questions = ["How do I reset my password", "Where is my parcel now", "Can I change my delivery address"]
questions += ["Why was my card charged twice", "Do you ship to Iceland"]
texts = [
    variant
    for question in questions
    for variant in (f"{question}?", f"{question.lower()}??", f"Hi, {question.lower()}?", f"{question}, please?")
]
X = TfidfVectorizer(analyzer="char_wb", ngram_range=(3, 3)).fit_transform(texts)

# With no n_select, the distance decides the number of rows.
selector = FairMaxMinSelector(min_distance=0.5, metric="cosine", random_state=0).fit(X)
print(f"kept {selector.objective_:.0f} of {len(texts)}; no selection keeps more than {selector.objective_bound_:.0f}")

stands_for = selector.assign(X).tolist()
for place, row in enumerate(selector.indices_):
    print(f"{stands_for.count(place)} x {texts[row]}")
