"""The joint density of mixtures of options, against SAM's equations written out cell by cell."""

import numpy as np
import pytest
from sam_stocks import MIXTURES, OPTIONS, stock_with
from scipy import linalg, special, stats

from inference.model.joint import Joint
from zoo.files.lowestoft import dataset
from zoo.models.sam.curves import CURVES, elements, log_curve
from zoo.models.sam.files.fields import RECRUITMENT

RAREST = (
    *("shared-state", "summed", "two-components", "f_correlation=compound", "correlations"),
    *("f_correlation=independent", "catch_weight_model=field-with-plus-group", "obs_heavy_tails"),
    *("index_of=ssb", "index_of=total-catch", "q_power_key", "estimate_m_scale"),
    *("recruitment=ricker", "depensation=logistic"),
)
FIELDS = {
    "stock_weight": ("logSW", "SW", "LogSW"),
    "catch_weight": ("logCW", "CW", "LogCW"),
    "maturity": ("logitMO", "MO", "LogitMO"),
    "natural_mortality": ("logNM", "NM", "LogNM"),
}


def errors(x, covariance, heavy=0.0):
    root = np.linalg.cholesky(covariance)
    z, heavy = linalg.solve_triangular(root, x, lower=True), np.asarray(heavy)
    return np.sum(
        np.log(((1 - heavy) * stats.norm.pdf(z) + heavy * stats.t.pdf(z, 3)) / root.diagonal())
    )


def field_density(x, ties, scale):
    index, precision = np.arange(x.size).reshape(x.shape), np.eye(x.size)
    graphs = [
        (index[:-1], index[1:]),
        (index[:-1, :-1], index[1:, 1:]),
        (index[:-1, -1], index[1:, -1]),
    ]
    for tie, (start, end) in zip(ties, graphs, strict=False):
        for i, j in zip(start.ravel(), end.ravel(), strict=True):
            precision[np.ix_([i, j], [i, j])] += tie * np.array([[1, -1], [-1, 1]])
    return errors(x.ravel(), scale**2 * np.linalg.inv(precision))


def curve(name, depensation, p, s):
    a, b, g = np.exp([*p, 0.0, 0.0][:3])
    mu = {
        "ricker": lambda: p[0] + np.log(s) - b * s,
        "beverton-holt": lambda: p[0] + np.log(s) - np.log(1 + b * s),
        "logistic-hockey-stick": lambda: (
            np.log(a * b * g * (1 + np.exp(-1 / g)))
            + np.log(
                s / (b * g) - np.log(1 + np.exp((s - b) / (b * g))) + np.log(1 + np.exp(-1 / g))
            )
        ),
        "hockey-stick": lambda: p[0] - p[1] + np.log(np.minimum(s, b)),
        "bent-hyperbola": lambda: p[1] + np.log(s + np.hypot(a, g / 2) - np.hypot(s - a, g / 2)),
        "power-below-1": lambda: p[0] + special.expit(p[1]) * np.log(s),
        "power-above-1": lambda: p[0] + (b + 1.0001) * np.log(s),
        "shepherd": lambda: p[0] + np.log(s) - np.log(1 + (s / b) ** g),
        "deriso": lambda: p[0] + np.log(s) - g * np.log(1 + b * g * s),
        "saila-lorda": lambda: p[0] + g * np.log(s) - b * s,
        "sigmoid-beverton-holt": lambda: p[0] + g * np.log(s) - np.log(1 + b * s**g),
    }[name]()
    if depensation == "logistic":
        return mu + np.log(special.expit(np.exp(p[3]) * (s - g)))
    return mu + (np.log(s / (s + np.exp(p[-1]))) if depensation == "hyperbolic" else 0.0)


class ByHand:
    """The log density of a stock's data and random effects, at the values `v`."""

    def __init__(self, stock, v):
        self.data, self.s, self.v, self.total = stock.data, stock.settings, v, 0.0
        self.years, self.ages = self.data["year"].values, self.data["age"].values
        self.catches = dataset.catch_fleets(self.data)
        self.w, self.mature, self.m = (self.table(name)[0] for name in FIELDS if name[0] != "c")
        self.cw, self.m = self.table("catch_weight"), self.m * np.exp(v.get("log_M_scale", 0.0))
        self.fishing()
        self.numbers()
        for index, kind in enumerate(self.data["kind"].values):
            getattr(self, kind if kind in ("tags", "larvae", "biomass") else "at_age")(index)

    def keyed(self, name, keys):
        return np.array([self.v[name][key] if key >= 0 else 0.0 for key in np.ravel(keys)])

    def each(self, name, count):
        return np.broadcast_to(getattr(self.s, name), count)

    def table(self, name):
        seen = self.data[name].values.reshape(-1, len(self.years), len(self.ages))
        if getattr(self.s, f"{name}_model") == "known":
            return seen
        (site, short, long), values = FIELDS[name], []
        ties = np.exp(self.v[f"logPhi{short}"]).reshape(len(seen), -1)
        for k, table in enumerate(seen):
            x = self.v[f"{site}_{k}" if k else site]
            assert len(x) == len(self.years) + 10 - (name == "catch_weight")
            mean = self.keyed(f"mean{long}", np.atleast_2d(getattr(self.s, f"{name}_mean_key"))[k])
            self.total += field_density(x - mean, ties[k], np.exp(self.v[f"logSdProc{long}"][k]))
            x = x[: len(table)]
            if name == "maturity":
                m, kappa = special.expit(x), 1000 * special.expit(self.v["logSdMO"])
                moved = 0.5 + (1 - 1e-6) * (table - 0.5)
                self.total += np.nansum(stats.beta.logpdf(moved, kappa * m, kappa * (1 - m)))
            else:
                sd = self.keyed(f"logSd{long}", np.atleast_2d(getattr(self.s, f"{name}_sd_key"))[k])
                self.total += np.nansum(stats.norm.logpdf(np.log(table), x, np.exp(sd)))
            values.append(special.expit(x) if name == "maturity" else np.exp(x))
        return np.array(values)

    def fishing(self):
        v, state = self.v, np.atleast_2d(self.s.f_state)
        log_f, forms = (
            np.vstack([v["logF_first"], v["logF"]]),
            self.each("f_correlation", len(state)),
        )
        self.f = np.array([np.exp(log_f[:, row]) * (row >= 0) for row in state])
        self.z, size = self.f.sum(axis=0) + self.m, log_f.shape[1]
        if forms[0] == "separable":
            level, (rho, sd) = (
                log_f.mean(axis=1),
                (np.tanh(v["sepFlogitRho"]), np.exp(v["sepFlogSd"])),
            )
            u, alpha = (log_f - level[:, None])[:, :-1], v["sepFalpha"]
            self.total += stats.norm.logpdf(u[1:], rho[0] * u[:-1] + alpha[:-1], sd[0]).sum()
            self.total += stats.norm.logpdf(level[1:], rho[1] * level[:-1] - alpha[-1], sd[1]).sum()
            self.total -= len(log_f) * np.log(size)
            return
        keys = [np.ravel(self.s.f_sd_key)[list(state.ravel()).index(k)] for k in range(size)]
        owner = [max(f for f, row in enumerate(state) if k in row) for k in range(size)]
        correlation, rhos = np.eye(size), iter(np.tanh(v.get("itrans_rho", [])))
        for fleet, form in enumerate(forms):
            rho = next(rhos) if form in ("compound", "ar1") else 0.99 * (form == "parallel")
            for i, j in np.ndindex(size, size):
                if i != j and owner[i] == owner[j] == fleet:
                    correlation[i, j] = rho ** abs(i - j) if form == "ar1" else rho
        sd = np.exp(self.keyed("logSdLogFsta", keys))
        for step in np.diff(np.vstack([v["initF"], log_f]) if "initF" in v else log_f, axis=0):
            self.total += errors(step, correlation * np.outer(sd, sd), self.s.f_heavy_tails)

    def numbers(self):
        v, s = self.v, self.s
        self.n = n = np.exp(np.vstack([v["logN_first"], v["logN"]]))
        early = (dataset.by_catch_fleet(self.data, "f_before_spawning") * self.f).sum(axis=0)
        early = early + self.data["m_before_spawning"].values * self.m
        self.ssb = (n * self.mature * self.w * np.exp(-early)).sum(axis=1)
        self.caught = n * self.f / self.z * (1 - np.exp(-self.z))
        variance, p = np.exp(2 * self.keyed("logSdLogN", s.n_sd_key)), v.get("rec_pars")
        recruits, older = ({"median": 0, "mean": -0.5, "mode": 1}[name] for name in s.n_prediction)
        shift = variance * [recruits, older, older, older]
        if "initN" in v:
            self.total += errors(np.log(n[0]) - v["initN"], np.diag(variance), s.n_heavy_tails)
        for y in range(1, len(n)):
            alive, last = n[y - 1] * np.exp(-self.z[y - 1]), np.log(n[y - 1, 0])
            if s.recruitment in ("random-walk", "constant"):
                born = last if p is None else p[0]
            elif s.recruitment == "ar1":
                born = p[0] + np.tanh(p[1] / 2) * (last - p[0])
            else:
                born = curve(s.recruitment, s.depensation, p, self.ssb[y - 1])
            mu = np.array([born, *np.log([alive[0], alive[1], alive[2] + alive[3]])]) + shift
            self.total += errors(np.log(n[y]) - mu, np.diag(variance), s.n_heavy_tails)

    def covariance(self, index, ages):
        """Of a fleet's own keys, over some of the model's ages, and 0 at the others."""
        form, size = self.s.obs_correlation[index], len(ages)
        correlation = np.eye(size)
        if form == "ar":
            keys = np.array(self.s.obs_correlation_key[index])[ages[:-1]]
            place = np.cumsum([0, *np.exp(self.keyed("transfIRARdist", keys))])
            correlation = 0.5 ** np.abs(place[:, None] - place)
        elif form == "unstructured":
            correlation[np.tril_indices(size, -1)] = self.v["sigmaObsParUS"]
            correlation /= np.linalg.norm(correlation, axis=1, keepdims=True)
            correlation = correlation @ correlation.T
        sd, whole = np.exp(self.keyed("logSdLogObs", self.s.obs_sd_key[index])), np.zeros((4, 4))
        whole[np.ix_(ages, ages)] = correlation * np.outer(sd[ages], sd[ages])
        return whole

    def span(self, index):
        first, last = (self.data[end].values[index] for end in ("first_age", "last_age"))
        return np.arange(first, last + 1) - self.ages[0]

    def rows(self, index, site, predicted, columns):
        """Each of the fleet's years with its log observations, and any random gaps filled."""
        first, last = (self.data[end].values[index] for end in ("first_year", "last_year"))
        gaps = iter(self.v.get(f"{site}_gaps", ()))
        for y in np.arange(first, last + 1) - self.years[0]:
            x = np.log(self.data["observed"].values[index, y, columns])
            for a in np.flatnonzero(np.isnan(x)):
                x[a] = predicted[y, a] + next(gaps, np.nan)
            yield y, x
        assert next(gaps, None) is None

    def at_age(self, index):
        s, ages, kind = self.s, self.span(index), self.data["kind"].values[index]
        members, site = dataset.members(self.data, index), f"log_catch_{index}".removesuffix("_0")
        with np.errstate(divide="ignore"):
            if kind == "survey":
                seen, site = (
                    np.log(self.n) - self.data["time"].values[index] * self.z,
                    f"log_index_{index}",
                )
                power = np.exp(self.keyed("logQpow", s.q_power_key[index]))
                predicted = self.keyed("logFpar", s.q_key[index]) + power * seen
            else:
                predicted = np.log(
                    self.caught[members if kind == "summed" else [index]].sum(axis=0)
                )
        for year, keys in zip(s.scaled_years, s.scale_key, strict=True):
            predicted[self.years == year] -= self.keyed("logScale", keys) * (kind == "catch")
        heavy = self.each("obs_heavy_tails", len(self.data["fleet"]))[index] * (kind != "summed")
        predicted = predicted[:, ages]
        for y, x in self.rows(index, site, predicted, ages):
            error = x - predicted[y]
            if s.obs_likelihood and s.obs_likelihood[index] == "proportions":
                among = self.covariance(index, ages[:-1])[np.ix_(ages[:-1], ages[:-1])]
                totals = special.logsumexp(x), special.logsumexp(predicted[y])
                self.total += errors(error[:-1] - error[-1], among, heavy)
                self.total += stats.norm.logpdf(*totals, np.exp(self.v["logSdLogTotalObs"][0]))
                continue
            whole = self.covariance(index, ages) if kind != "summed" else 0.0
            for member in members:
                share = self.caught[member, y] / self.caught[members, y].sum(axis=0)
                whole = whole + np.outer(share, share) * self.covariance(member, self.span(member))
            among, seen = (
                self.ruled(index, y, whole[np.ix_(ages, ages)], predicted[y]),
                ~np.isnan(x),
            )
            assert seen.all() or not (heavy or kind == "summed")
            self.total += errors(error[seen], among[np.ix_(seen, seen)], heavy) if seen.any() else 0

    def ruled(self, index, y, covariance, predicted):
        s, usual, name = self.s, covariance.diagonal(), self.data["fleet"].values[index]
        variance, ages = usual.copy(), self.span(index)
        for k, a in enumerate(ages):
            extra = [row[3] for row in s.extra_sd if row[:3] == (name, self.years[y], self.ages[a])]
            if not np.isnan(w := dataset.weights(self.data)[index, y, a]):
                variance[k] = w if s.obs_weights == "variance" else usual[k] / w
            elif extra:
                variance[k] *= np.exp(2 * self.v["logXtraSd"][extra[0]])
            elif s.obs_sd_link_key and (key := s.obs_sd_link_key[index][a]) >= 0:
                slope = np.exp(self.v["predVarObs"][key]) - 1
                level = self.v["logSdLogObs"][s.obs_sd_key[index][a]]
                variance[k] = np.log(1 + np.exp(level + slope * predicted[k]))
        correlation, supplied = (
            covariance / np.sqrt(np.outer(usual, usual)),
            dataset.correlations(self.data, index),
        )
        if supplied is not None and not np.isnan(supplied[y, 0, 0]):
            correlation = supplied[y][np.ix_(ages, ages)]
        return correlation * np.sqrt(np.outer(variance, variance))

    def biomass(self, index):
        s, measures = self.s, self.s.index_of[index]
        alive, weight = self.n * np.exp(-self.data["time"].values[index] * self.z), self.cw
        if measures == "total-landings":
            weight = (self.data["landed_fraction"] * self.data["landing_weight"]).values
        parts, f = self.caught * weight, self.f.sum(axis=0)
        seen = {
            "fishable-biomass": (self.f * self.n * np.exp(-self.z / 2) * weight).sum((0, 2))
            / f.sum(1),
            "total-biomass": (alive * self.w).sum(axis=1),
            "total-numbers": alive.sum(axis=1),
            "fbar": f[:, s.fbar_ages[0] - 1 : s.fbar_ages[1]].mean(axis=1),
            **dict.fromkeys(("ssb", "none"), self.ssb),
        }.get(measures, parts.sum(axis=(0, 2)))
        predicted = self.keyed("logFpar", s.q_key[index][0]) + np.log(seen)
        sd = np.exp(self.keyed("logSdLogObs", s.obs_sd_key[index][0])) + 0 * seen
        if measures in ("total-catch", "total-landings"):
            sds = np.exp(self.keyed("logSdLogObs", s.obs_sd_key[: self.catches])).reshape(-1, 1, 4)
            sd = np.sqrt(((sds * parts) ** 2).sum(axis=(0, 2))) / seen
        for y, x in self.rows(index, f"log_index_{index}", predicted[:, None], [0]):
            self.total += np.nansum(stats.norm.logpdf(x, predicted[y], sd[y]))

    def larvae(self, index):
        v, periods = self.v, self.data["periods"].values
        logits = np.vstack([v["logP_first"], v["logP"]])
        component, before = np.sum(periods[:index] > 0), np.sum(np.maximum(periods[:index] - 1, 0))
        if not component:
            sd = np.exp(2 * self.keyed("logSdLogP", self.s.component_sd_key))
            among = np.where(np.eye(len(sd)), 1.0, v["rhop"]) * np.outer(sd, sd)
            self.total += sum(errors(step, among) for step in np.diff(logits, axis=0))
        share = special.softmax(np.column_stack([0 * logits[:, 0], logits]), axis=1)[:, component]
        alpha = special.softmax([0, *v["logAlphaSCB"][before : before + periods[index] - 1]])
        mean = np.log(np.outer(self.ssb[-len(share) :] * share, alpha))
        mean += self.keyed("logFpar", self.s.q_key[index][0])
        seen = np.log(self.data["larvae"].values[index, -len(share) :, : len(alpha)])
        sd = np.exp(self.keyed("logSdLogObs", self.s.obs_sd_key[index][0]))
        self.total += np.nansum(stats.norm.logpdf(seen, mean, sd))

    def tags(self, index):
        tag = {name: self.data[f"tag_{name}"].values for name in dataset.TAG_COLUMNS}
        age = np.minimum(tag["release_year"] - tag["year_class"], self.ages[-1]) - self.ages[0]
        survival, phi = (
            special.expit(self.v[name][tag["experiment"] - 1])
            for name in ("logitReleaseSurvival", "logitRecapturePhi")
        )
        mean = survival * tag["released"] * tag["scanned"] / 1000
        mean = mean / self.n[tag["release_year"] - self.years[0], age]
        self.total += stats.nbinom.logpmf(tag["recaptured"], mean * phi / (1 - phi), phi).sum()


def check(stock):
    joint, rng = Joint(stock.problem), np.random.default_rng(0)
    theta, u = (
        x + rng.uniform(-0.1, 0.1, len(x))
        for x in joint.locate({name: stock.truth[name] for name in joint.sites.latent})
    )
    found = joint.describe(theta, u)
    values = {name: found["value", name] for name in joint.sites.latent}
    ours = sum(found["density", name] for name in joint.counted)
    by_hand = ByHand(stock, values)
    assert ours == pytest.approx(by_hand.total, abs=1e-7)
    np.testing.assert_allclose(found["value", "ssb"], by_hand.ssb)
    by_fleet = (by_hand.caught * by_hand.cw).sum(axis=2)[:, :-1]
    np.testing.assert_allclose(found["value", "catch"][:-1], by_fleet.sum(axis=0))
    if len(by_fleet) > 1:
        np.testing.assert_allclose(found["value", "catch_by_fleet"][:, :-1], by_fleet)


@pytest.mark.parametrize("options", [*MIXTURES.values(), RAREST], ids=[*MIXTURES, "rarest"])
def test_a_mixture(options):
    check(stock_with(*options))


@pytest.mark.slow
@pytest.mark.parametrize("option", OPTIONS)
def test_an_option_alone(option):
    check(stock_with(option))


@pytest.mark.parametrize("form", [f for f in RECRUITMENT.values() if f[0] in CURVES], ids="-".join)
def test_a_curve_and_its_start(form):
    """Whatever the units, the curve starts near the stock that it is told of."""
    p, ssb = np.array([x.start for x in elements(*form, 14.0, 11.0)]), np.exp([9.0, 11.0, 12.0])
    assert abs(curve(*form, p, ssb)[1] - 14) < 0.7
    p += np.random.default_rng(0).uniform(-0.3, 0.3, len(p))
    np.testing.assert_allclose(log_curve(*form, ssb, list(p)), curve(*form, p, ssb))
