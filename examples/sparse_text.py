"""
Texts to review
===============

Choose support tickets that are worded as differently as possible, two for each topic.
"""

from itertools import product

from sklearn.feature_extraction.text import TfidfVectorizer

from skfmmd import FairMaxMinSelector

openings = ["Hello,", "Urgent:", "Sorry to bother you, but", "Once again", "Since Monday", "For some reason"]
endings = ["Please help.", "What should I do?", "Call me back.", "Thanks!", "This is unacceptable.", "Any ideas?"]
complaints = {
    "billing": ["I was charged twice", "my invoice is wrong", "the refund never came", "my card was declined"],
    "delivery": ["my parcel is late", "the box came damaged", "the courier left no note"],
    "account": ["I cannot log in", "my password has expired"],
}
tickets, topics = [], []
for topic, texts in complaints.items():
    for parts in product(openings, texts, endings):
        tickets.append("{} {}. {}".format(*parts))
        topics.append(topic)

X = TfidfVectorizer().fit_transform(tickets)  # A sparse matrix, which stays sparse.
selector = FairMaxMinSelector(6, quotas="equal", metric="cosine", random_state=0).fit(X, groups=topics)

for row in selector.order_:
    print(f"{topics[row]:9} {tickets[row]}")
print("", selector.summary(), sep="\n")
