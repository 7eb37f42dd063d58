"""One-dimensional rules against SciPy and against moments; samples against block size."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import lsir_nb as ls
from lsir_nb import paper


def one(marginal, count):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "x (is discrete|has a heavy tail)")
        rule = ls.Inputs({"x": marginal}).gauss(count)
    return rule.nodes[:, 0], rule.weights


@pytest.mark.parametrize("count", [1, 2, 7, 40, 150])
@pytest.mark.parametrize(
    ("marginal", "roots"),
    [
        ((-1, 1), special.roots_legendre),
        (stats.uniform(-1, 2), special.roots_legendre),
        (stats.Uniform(a=-1, b=1), special.roots_legendre),
        (stats.norm, special.roots_hermitenorm),
        (stats.Normal(), special.roots_hermitenorm),
        (stats.expon(), special.roots_laguerre),
        (stats.gamma(a=2.5), lambda n: special.roots_genlaguerre(n, 1.5)),
        (stats.beta(2, 0.5, -1, 2), lambda n: special.roots_jacobi(n, -0.5, 1)),
        (stats.arcsine(-1, 2), special.roots_chebyt),
        # These have no closed form here, so they test the Stieltjes procedure.
        (stats.semicircular(), special.roots_chebyu),
        (stats.powerlaw(3, -1, 2), lambda n: special.roots_jacobi(n, 0, 2)),
        (stats.gennorm(2), special.roots_hermite),
    ],
)
def test_rules_match_scipy(marginal, roots, count):
    nodes, weights = roots(count)
    found = one(marginal, count)
    assert_allclose(found[0], nodes, rtol=1e-10, atol=1e-11)
    assert_allclose(found[1], weights / weights.sum(), rtol=1e-8)


MARGINALS = {
    "triangle": stats.triang(0.2, 5, 3),
    "trapezoid": stats.trapezoid(0.2, 0.7),
    "truncated": stats.truncnorm(1, 4, 10, 0.1),
    "half line": stats.truncnorm(-1, np.inf),
    "laplace": stats.laplace(2, 3),
    "weibull": stats.weibull_min(1.5, scale=1e6),
    "singular": stats.powerlaw(0.4, 3, 2),
    "gumbel": stats.gumbel_r(),
    "skewnorm": stats.skewnorm(6),
    "lognormal": stats.lognorm(0.3, scale=1e-5),
    "loguniform": stats.loguniform(1e-3, 10),
    "chi2": stats.chi2(3, loc=1),
    "hidden end": stats.pearson3(-1, loc=5),
    "poisson": stats.poisson(4),
    "geometric": stats.geom(0.2),
    "binomial": stats.binom(200, 0.3, loc=5),
    "new truncated": stats.truncate(stats.Normal(), 0, 2),
    "new gamma": 2 * stats.make_distribution(stats.gamma)(a=3) + 1,
    **({"new binomial": stats.Binomial(n=90, p=0.4)} if hasattr(stats, "Binomial") else {}),
    "mixture": stats.Mixture(
        [stats.Normal(mu=-3), stats.Normal(mu=4, sigma=0.2)], weights=[0.3, 0.7]
    ),
}


@pytest.mark.parametrize("name", MARGINALS)
@pytest.mark.parametrize("count", [3, 12, 50])
def test_any_law_gets_a_whole_rule_with_the_right_moments(name, count):
    marginal = MARGINALS[name]
    nodes, weights = one(marginal, count)
    low, high = marginal.support()
    assert len(np.unique(nodes)) == count and low <= nodes[0] and nodes[-1] <= high
    assert (weights >= 0).all()
    for order in range(1, 5):
        assert_allclose(weights @ nodes**order, marginal.moment(order), rtol=1e-8)


def test_a_histogram_and_a_list_of_values():
    steps = stats.rv_histogram(([1, 4, 2], [0, 1, 2, 3]), density=False)
    nodes, weights = one(steps, 6)
    assert_allclose(weights @ nodes**11, steps.moment(11), rtol=1e-10)
    listed = stats.rv_discrete(values=([0.5, 2, 7], [0.2, 0.3, 0.5]))
    assert_allclose(one(listed, 9), [[0.5, 2, 7], [0.2, 0.3, 0.5]])
    assert_allclose(one(listed(loc=1), 3)[0], [1.5, 3, 8])


def test_a_narrow_law_far_from_zero():
    nodes, weights = one(stats.logistic(1e6, 1e-2), 8)
    assert_allclose(weights @ (nodes - 1e6) ** 2, stats.logistic(0, 1e-2).var(), rtol=1e-6)


def test_high_orders_keep_every_node_and_can_be_analysed():
    rule = ls.Inputs([stats.norm(), (0, 1)]).gauss([600, 5])
    assert rule.size == 3000 and np.isfinite(rule.weights).all()
    result = ls.lsir(rule.evaluate(lambda X: X[:, 0]))
    assert_allclose(result.eigenvalues, [1, 0], atol=1e-10)


@pytest.mark.parametrize("marginal", [stats.t(9), stats.pareto(8.5), stats.fisk(9), stats.zipf(10)])
def test_missing_moments_point_to_sobol(marginal):
    inputs = ls.Inputs({"load": marginal})
    nodes, weights = one(marginal, 3)
    assert_allclose(weights @ nodes**4, marginal.moment(4), rtol=1e-7)
    with pytest.raises(ValueError, match="load.*moments.*Sobol"):
        inputs.gauss(5)
    assert np.isfinite(inputs.sobol(64).nodes).all()


@pytest.mark.parametrize(
    ("marginal", "message"),
    [(stats.lognorm(0.75), "heavy tail"), (stats.randint(1, 9), "is discrete")],
)
def test_a_gauss_rule_that_may_mislead_warns(marginal, message):
    with pytest.warns(ls.LSIRWarning, match=f"load .*{message}.*Sobol"):
        ls.Inputs({"load": marginal}).gauss(5)


def test_laws_without_low_moments():
    with pytest.raises(ValueError, match="no variance"):
        ls.Inputs({"load": stats.cauchy()})
    with pytest.warns(ls.LSIRWarning, match="fourth moment"):
        ls.Inputs({"load": stats.t(3)})


def test_half_range_hermite_recurrence():
    nodes, weights = one(stats.halfnorm(scale=np.sqrt(0.5)), 20)
    alpha, beta = paper.stieltjes(nodes, weights * np.sqrt(np.pi) / 2, 3)
    assert_allclose(alpha, [0.564189583547756, 0.988425392846800, 1.285967619363940], rtol=1e-12)
    assert_allclose(beta**2, [0.886226925452758, 0.181690113816209, 0.341325128959439], rtol=1e-12)


@pytest.mark.parametrize("kind", ["sobol", "monte_carlo"])
@pytest.mark.parametrize("size", [1000, 800_000])
def test_samples_do_not_depend_on_blocks(kind, size):
    make = getattr(ls.Inputs([(2, 3), stats.norm(), stats.expon()]), kind)
    rule = make(size, rng=5)
    whole = rule.nodes
    for batch in (size // 7 + 1, size // 3):
        assert_array_equal(rule.evaluate(lambda X: X, batch_size=batch).y, whole)
    assert_array_equal(make(300, rng=5).nodes, whole[:300])
    assert not np.array_equal(make(300, rng=6).nodes, whole[:300])
    drawn = make(50, rng=np.random.default_rng(1))
    assert_array_equal(drawn.nodes, make(50, rng=np.random.default_rng(1)).nodes)
    assert stats.kstest(whole[:, 2], "expon").pvalue > 1e-4
