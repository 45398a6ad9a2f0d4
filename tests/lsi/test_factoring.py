import numpy as np
import pyarrow as pa
import pytest
from scipy import sparse

from webmill.lsi.matrix import Counts, gram_product, inverse_frequencies, project, weigh
from webmill.lsi.svd import Factors, random_projection, randomized_svd
from webmill.lsi.topics import assign, find_topics
from webmill.lsi.vocabulary import choose_terms
from webmill.mining.foreign_words import are_foreign

pytestmark = pytest.mark.kernels


def frequencies(seed, documents, terms):
    """Zipfian counts, with a few too large for the table of logarithms."""
    rng = np.random.default_rng(seed)
    dense = rng.poisson(8 / np.arange(1, terms + 1) ** 0.8, (documents, terms))
    dense[rng.integers(documents, size=terms), np.arange(terms)] += 1
    dense[0, :3] = 1000
    return dense


def weighed(dense, idf, wanted):
    columns = sparse.csc_matrix(dense.astype(np.int32))
    starts = columns.indptr.astype(np.int64)
    return weigh(
        Counts(np.arange(dense.shape[1]), starts, columns.indices, columns.data), idf, wanted
    )


def naive(dense, idf):
    rows = np.where(dense > 0, 1 + np.log(np.maximum(dense, 1)), 0) * idf
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-30)


def factored(dense, dimensions, passes=4):
    df = (dense > 0).sum(axis=0)
    idf = inverse_frequencies(df, len(dense))
    whole = weighed(dense, idf, np.ones(len(dense), bool))
    factors = randomized_svd([lambda q: gram_product([whole], q)] * passes, df * idf**2, dimensions)
    return factors, naive(dense, idf)


@pytest.mark.parametrize("documents", [60, 23_000])
def test_products_equal_dense_ones_and_skip_unwanted_rows(documents):
    dense = frequencies(1, documents, 40)
    dense[5] = 0
    wanted = np.arange(documents) % 4 != 3
    idf = inverse_frequencies(np.maximum((dense > 0).sum(axis=0), 1), documents)
    basis = random_projection(40, 20).vectors / 3
    ours, rows = weighed(dense, idf, wanted), naive(dense, idf)[wanted]
    np.testing.assert_allclose(sparse.coo_matrix(ours.nonzeros()).toarray(), rows, atol=2e-5)
    np.testing.assert_allclose(np.vstack(list(project([ours], basis))), rows @ basis, atol=1e-4)
    expected = rows.T @ (rows @ basis)
    np.testing.assert_allclose(gram_product([ours], basis, 2), expected, atol=5e-6 * documents)


def test_the_gram_product_is_the_same_to_the_last_bit_however_rows_are_split():
    dense = frequencies(2, 300, 200)
    idf = inverse_frequencies((dense > 0).sum(axis=0), 300)
    basis = random_projection(200, 16).vectors / 4
    whole = gram_product([weighed(dense, idf, np.ones(300, bool))], basis)
    owner = np.random.default_rng(0).integers(7, size=300)
    parts = [gram_product([weighed(dense, idf, owner == part)], basis) for part in range(7)]
    assert np.array_equal(sum(reversed(parts)), whole)


def test_singular_values_and_vectors_match_lapack():
    (values, vectors), rows = factored(frequencies(3, 400, 600), 10, passes=8)
    _, exact, right = np.linalg.svd(rows, full_matrices=False)
    np.testing.assert_allclose(values, exact[:10], rtol=0.01)
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(10), atol=1e-5)
    assert abs(right[0] @ vectors[:, 0]) > 0.9999
    assert (vectors[np.abs(vectors).argmax(axis=0), np.arange(10)] > 0).all()


@pytest.mark.parametrize("documents, terms", [(1, 5), (3, 900), (50, 4), (12, 97)])
def test_a_matrix_of_low_rank_gives_exactly_its_own_factors(documents, terms):
    dense = frequencies(4, documents, terms)
    (values, _), rows = factored(np.vstack([dense, dense]), 16)
    exact = np.linalg.svd(rows, compute_uv=False)[: min(documents, terms)]
    np.testing.assert_allclose(values, exact, rtol=2e-3)


def test_a_matrix_of_zeros_has_no_factors():
    values, vectors = randomized_svd([lambda q: np.zeros(q.shape)] * 3, np.ones(500), 5)
    assert values.shape == (0,)
    assert vectors.shape == (500, 0)


def test_random_projection_keeps_cosines():
    rows = naive(frequencies(5, 30, 500), np.ones(500))
    projected = rows @ random_projection(500, 1000).vectors
    assert np.abs(projected @ projected.T - rows @ rows.T).max() < 0.15


def test_topics_undo_a_rotation_of_disjoint_subjects():
    planted = np.kron(np.eye(3), np.array([[4.0], [3], [2], [1]]) / 30**0.5)
    mixing = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3))).Q
    vectors = (planted @ mixing).astype(np.float32)
    factors, say = Factors(np.array([3.0, 2, 1]), vectors), 1.0 * (np.arange(12) != 5)
    topics = find_topics(factors, say, np.zeros(12, bool), 100)
    assert sorted(terms.tolist() for terms in topics.terms) == [
        [0, 1, 2, 3],
        [4, 6, 7],
        [8, 9, 10, 11],
    ]
    assert topics.energies.sum() == pytest.approx(14)
    chosen, _ = assign(np.vstack([vectors[8], np.zeros(3)]), topics.axes)
    assert topics.terms[chosen[0]][0] == 8
    assert chosen[1] == -1


@pytest.mark.parametrize(
    ("strongest", "its_df", "place"),
    [
        ("di che il una", 1, 1),
        ("使用 可以 可能 需要", 1, 1),
        ("使用 可以 可能 需要", 9, 0),
        ("war die army peace", 1, 0),
    ],
)
def test_a_minor_language_is_the_last_topic(strongest, its_df, place):
    words = f"{strongest} table row column query".split()
    vectors = np.kron(np.eye(2), np.full((4, 1), 0.5)).astype(np.float32)
    foreign = are_foreign(words, np.repeat([its_df, 2], 4), "en")
    topics = find_topics(Factors(np.array([3.0, 1]), vectors), np.ones(8), foreign, 100)
    assert sorted(topics.terms[place]) == [0, 1, 2, 3]


def test_the_vocabulary_is_the_commonest_terms_wherever_the_parts_are_cut():
    terms = ["2024", "a", "b", "c", "d", "the", "é"]
    table = pa.table({"term": terms, "word": terms, "df": [9, 1, 3, 3, 3, 9, 5]})
    table = table.append_column("language", pa.repeat("en", len(table)))
    for cut in range(len(terms)):
        chosen = choose_terms([table[:cut], table[cut:]], {"en": ["the"]}, 3)
        assert chosen["term"].to_pylist() == ["b", "c", "é"]
