"""Every pair of inputs and outputs that the original program gave for its other options."""

import numpy as np
import pytest
from sporc_stocks import bare, run, with_comps, with_tags
from support import reference

from zoo.biology.movement import move
from zoo.biology.recruitment import bias_ramp
from zoo.models.sporc.parts.dynamics import initial_ages, recruitment_curve

FLEET = "fleets.trawl"


@pytest.fixture(scope="module")
def pairs(shared):
    options = reference("sporc", "options")
    return lambda *path: [options[path[0]][path[1]][part] for part in ("inputs", "outputs")]


def close(got, want, rtol=1e-9):
    np.testing.assert_allclose(np.squeeze(got), np.squeeze(want), rtol=rtol, atol=1e-9)


def curve_values(given):
    names = ("b50", "k", "b95", "bmax", "gamma", "phi")
    values = {f"trawl.selectivity_log_{n}": np.log(given[n]) for n in names if n in given}
    return values | {f"trawl.selectivity_p{i + 1}": p for i, p in enumerate(given.get("p_hat", []))}


@pytest.mark.parametrize("form", ["logistic", "logistic_95", "gamma", "power", "double_normal"])
def test_selectivity_curves(pairs, form):
    given, want = pairs("selectivity", form)
    options = {"form": form, "descending_anchor": given.get("descending_anchor")}
    found = run(
        bare(ages=len(given["bins"])), {f"{FLEET}.selectivity": options}, curve_values(given)
    )
    close(found["trawl.selectivity"], want["selectivity"])


def test_selectivity_over_lengths(pairs):
    given, want = pairs("selectivity", "length_based")
    data = bare(ages=3, lengths=given["lengths"], size_at_age=np.transpose(given["size_at_age"]))
    found = run(data, {f"{FLEET}.selectivity.over": "length"}, curve_values(given))
    close(found["trawl.selectivity"][0], want["selectivity_at_age"])

    given, want = pairs("selectivity", "double_normal_last_bin_40")
    data = bare(ages=3, lengths=given["bins"], size_at_age=0.1)
    options = {"form": "double_normal", "over": "length"}
    found = run(data, {f"{FLEET}.selectivity": options}, curve_values(given))
    close(found["trawl.selectivity_at_length"], want["selectivity"])


@pytest.mark.parametrize("name, process", [("parameter", "iid"), ("bin", "ar1_2d")])
def test_selectivity_with_deviations(pairs, name, process):
    given, want = pairs("selectivity", f"logistic_{name}_devs")
    deviations = given["dev"] if name == "bin" else [[given["dev_b50"]], [given["dev_k"]]]
    values = curve_values(given) | {"trawl.selectivity_dev": deviations}
    found = run(bare(ages=8), {f"{FLEET}.selectivity.deviations.process": process}, values)
    close(found["trawl.selectivity"][1], want["selectivity"])


@pytest.mark.parametrize(
    "process", ["iid", "random_walk", "ar1_2d", "gmrf_marginal", "gmrf_conditional"]
)
def test_selectivity_processes(pairs, process):
    given, want = pairs("selectivity_deviations", process)
    options, deviations = {"process": process, "year_smoothing": 1}, np.array(given["dev"])
    values = curve_values(given) | {"trawl.selectivity_sigma": given.get("sigma", 0.3)}
    if process == "ar1_2d":
        options |= {"rho_year": given["rho_year"], "rho_bin": given["rho_age"], "bin_smoothing": 1}
    elif process.startswith("gmrf"):
        names = {"rho_year": "year", "rho_bin": "age", "rho_cohort": "cohort"}
        options |= {ours: given[f"rho_previous_{theirs}"] for ours, theirs in names.items()}
    else:
        deviations = deviations.T
    settings = {
        f"{FLEET}.selectivity.deviations": options,
        "as_original": ["selectivity_smoothing"],
    }
    found = run(bare(years=5), settings, values | {"trawl.selectivity_dev": deviations})
    close(found.nll("trawl.selectivity_dev"), want["density_nll"])
    if process == "ar1_2d":
        both = found.nll("trawl.year_smoothing") + found.nll("trawl.bin_smoothing")
        close(both, want["log_selectivity_curvature"])
    elif process.startswith("gmrf"):
        scales = found.distribution("trawl.selectivity_dev").scales
        close(-2 * np.log(scales).sum(), want["log_det_precision"])
    else:
        close(found.nll("trawl.year_smoothing"), want["log_selectivity_year_difference"])


SAMPLES = [f"{s}_{b}" for s in ("aggregated", "split", "joint") for b in ("ages", "lengths")]


@pytest.mark.parametrize("name", [*SAMPLES, "aggregated_with_zero", "joint_logistic_normal_2d"])
def test_compositions(pairs, name):
    given, want = pairs("compositions", name)
    for output, nll in want.items():
        form = "logistic_normal_2d" if "order" in output else output.removesuffix("_drop_zeros")
        options = {"structure": given["structure"], "likelihood": form}
        options["weight"] = given["multinomial_weight"] if form == "multinomial" else 1
        original = ["kronecker_order"] if output == "pinned_order" else []
        close(with_comps(given, options, original), nll)


@pytest.mark.parametrize("name", ["start_of_year_release", "mid_year_release_pooled_ages"])
def test_tags(pairs, name):
    given, want = pairs("tags", name)
    for form, nll in want["nll"].items():
        close(with_tags(given, likelihood=form).nll("tags"), nll)
    found = with_tags(given, age_pools=[1, 2, 3, 4], first_fitted_year_at_liberty=1)
    by_cohort = np.swapaxes(want["expected_recaptures"], 0, 1).reshape(6, 2, 4)
    close(found.distribution("tags").expected, by_cohort[:5])


def test_priors(pairs):
    m, q, h, symmetric, beta, dirichlet = (
        pairs("priors", name)
        for name in [
            "natural_mortality",
            "catchability",
            "steepness",
            "reporting_symmetric_beta",
            "reporting_beta",
            "dirichlet",
        ]
    )
    settings = {
        "mortality": {"estimate": True, "prior": {n: m[0][n] for n in ("median", "log_sd")}},
        f"{FLEET}.index.prior": {n: q[0][n] for n in ("median", "log_sd")},
        f"{FLEET}.selectivity.prior.k": {n: q[0][n] for n in ("median", "log_sd")},
        "recruitment.model": "beverton_holt",
        "recruitment.steepness_prior": {n: h[0][n] for n in ("mean", "sd")},
        "recruitment.region_prior": dirichlet[0]["concentration"],
        "movement.prior": dirichlet[0]["concentration"],
    }
    values = {"log_M": np.log(m[0]["value"]), "steepness": h[0]["value"]}
    values |= dict.fromkeys(["trawl.log_q", "trawl.selectivity_log_k"], np.log(q[0]["value"]))
    values |= dict.fromkeys(["recruitment_share", "movement"], dirichlet[0]["proportions"])
    found = run(bare(regions=3), settings, values)
    assert not set(values) & set(found.problem.flat)
    for site, pair in zip(values, (m, h, q, q, dirichlet, dirichlet), strict=True):
        close(found.nll(site), pair[1]["nll"] * (3 if site == "movement" else 1))

    tagged = pairs("tags", "start_of_year_release")[0]
    priors = (
        {"symmetric_prior": symmetric[0]["sigma"]},
        {"prior": {"mean": beta[0]["mean"], "sd": beta[0]["sigma"]}},
    )
    for prior, (given, want) in zip(priors, (symmetric, beta), strict=True):
        assert given["values"] == tagged["reporting_by_region"]
        found = with_tags(tagged, only="tag_reporting", reporting=prior | {"by_region": True})
        close(found.nll("tag_reporting"), want["nll"])


def test_movement_deviations(pairs):
    given, want = pairs("movement", "iid_year_deviations")
    second = 1 / (1 + np.exp(-np.array(given["logit_to_second_region"])))
    values = {
        "movement": np.column_stack([1 - second, second]),
        "movement_dev": np.transpose(given["dev"]),
        "movement_sigma": given["sigma_by_origin"],
    }
    found = run(bare(regions=2), {"movement.deviations": {}}, values)
    close(found["movement_rate"], want["movement"])
    close(found.nll("movement_dev"), want["nll"])


@pytest.mark.parametrize("scope", ["local", "global"])
def test_beverton_holt(pairs, scope):
    given, want = pairs("recruitment", f"beverton_holt_{scope}")
    data = bare(regions=2, weight=given["weight"], maturity=given["maturity"])
    settings = {"recruitment.model": "beverton_holt", "mortality.value": given["M"]}
    values = {"log_R0": np.log(given["R0"]), "recruitment_share": given["region_proportions"]}
    found = run(data, settings | {"as_original": ["unfished_ssb"]}, values)
    r0 = given["R0"] * np.array(given["region_proportions"])
    curve = recruitment_curve(r0, found["ssb0"], np.array(given["steepness"]), scope == "local")
    close(curve(np.array(given["ssb_lagged"])), want["recruitment"])


def test_bias_ramp(pairs):
    given, want = pairs("recruitment", "bias_ramp")
    close(bias_ramp(given["years"], given["bias_ramp_years"]), want["b"])


@pytest.mark.parametrize(
    "name", ["equilibrium_recruits_stay", "equilibrium_recruits_move", "scalar_geometric"]
)
def test_initial_ages(pairs, name):
    given, want = pairs("initial_ages", name)
    recruits = given["R0"] * np.array(given["region_proportions"])[:, None]
    z = (given["M"] + given["initial_F"] * np.array(given["selectivity"]))[None, None]
    if name == "scalar_geometric":
        close(initial_ages(recruits, z, None, "geometric", True), want["before_movement"])
        return
    movement = np.array(given["movement"]).transpose(1, 2, 0)[:, :, None]
    if not given["recruits_move"]:
        movement[..., 0, 0] = np.eye(2)
    for method in ("matrix", "iteration"):
        n = initial_ages(recruits, z, movement, method)
        close(n, want["before_movement"])
        close(move(n, movement), want["after_movement"])
    pinned = initial_ages(recruits, z, movement, "iteration", True)
    close(move(pinned, movement), want["pinned_iteration_after_movement"])
