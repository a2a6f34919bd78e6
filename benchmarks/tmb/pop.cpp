// The POP model of zoo/pop/model.py as a TMB template, for timing. It covers the settings that the
// benchmark uses: priors on, normal proportions, sigma_R fixed, and proportions for two fleets.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(catches);
  DATA_MATRIX(weight);
  DATA_VECTOR(maturity);
  DATA_MATRIX(known_selectivity);
  DATA_MATRIX(log_index);  // fleet, year; NA where there is none
  DATA_MATRIX(index_sd);
  DATA_ARRAY(proportions);  // fleet, year, sex, age
  DATA_MATRIX(trips);
  DATA_SCALAR(sigma_r);

  PARAMETER(log_R0);
  PARAMETER_VECTOR(log_M);
  PARAMETER(log_h);
  PARAMETER_VECTOR(log_mu);
  PARAMETER_VECTOR(delta);
  PARAMETER_VECTOR(log_upsilon);
  PARAMETER_VECTOR(log_q);
  PARAMETER_VECTOR(deviation);

  int years = catches.size(), ages = maturity.size(), fleets = log_index.rows();
  Type R0 = exp(log_R0), h = exp(log_h), safe = 0.9;
  vector<Type> M = exp(log_M), mu = exp(log_mu), half_year = exp(-M / Type(2));

  Type nll = log(1e5 - 1) + log_q.size() * log(17.0);
  nll -= dnorm(M, Type(0.07), Type(0.007), true).sum() + dbeta(h, Type(4.573), Type(2.212), true);
  nll -= dnorm(mu(0), Type(10.5), Type(3.15), true) + dnorm(mu(1), Type(13.3), Type(4), true);
  nll -= dnorm(delta(0), Type(0), Type(0.3), true) + dnorm(delta(1), Type(0.22), Type(0.066), true);
  nll -= dnorm(log_upsilon(0), Type(1.52), Type(0.456), true);
  nll -= dnorm(log_upsilon(1), Type(2.3), Type(1), true);
  nll -= dnorm(deviation, -sigma_r * sigma_r / 2, sigma_r, true).sum();

  array<Type> selectivity(fleets, 2, ages), N(years, 2, ages), caught(years, 2, ages);
  for (int f = 0; f < fleets; f++) {
    Type full = f < 2 ? mu(f) : known_selectivity(f, 0);
    Type shift = f < 2 ? delta(f) : known_selectivity(f, 1);
    Type width = f < 2 ? exp(log_upsilon(f)) : known_selectivity(f, 2);
    for (int s = 0; s < 2; s++)
      for (int a = 0; a < ages; a++)
        selectivity(f, s, a) = invlogit(10 * (a + 1 - full - s * shift + width / 2) / width);
  }

  vector<Type> ssb(years), recruits(years), vulnerable(years), rate(years);
  for (int y = 0; y < years; y++) {
    recruits(y) = R0 * exp(deviation(y));
    if (y) recruits(y) *= 4 * h * ssb(y - 1) / ((1 - h) * ssb(0) + (5 * h - 1) * ssb(y - 1));
    ssb(y) = vulnerable(y) = 0;
    for (int s = 0; s < 2; s++) {
      Type survival = half_year(s) * half_year(s);
      for (int a = 0; a < ages; a++) {
        bool plus = a == ages - 1;
        Type n = recruits(y) / 2;
        if (y == 0) n = R0 / 2 * exp(-M(s) * a) / (plus ? 1 - survival : Type(1));
        if (y && a) n = survival * (1 - caught(y - 1, s, a - 1)) * N(y - 1, s, a - 1);
        if (y && plus) n += survival * (1 - caught(y - 1, s, a)) * N(y - 1, s, a);
        N(y, s, a) = n;
        if (s == 0) ssb(y) += weight(0, a) * maturity(a) * n;
        vulnerable(y) += half_year(s) * weight(s, a) * selectivity(0, s, a) * n;
      }
    }
    // Above 0.9 the rate bends so as to stay below 1, and the catch that is missed is penalised.
    Type wanted = catches(y) / vulnerable(y), high = CppAD::CondExpGt(wanted, safe, wanted, safe);
    rate(y) = wanted - (high - safe) + 0.09 * tanh((high - safe) / 0.09);
    Type excess = log(high / safe);
    nll += 1e3 * excess * excess * excess;
    for (int s = 0; s < 2; s++)
      for (int a = 0; a < ages; a++) caught(y, s, a) = rate(y) * selectivity(0, s, a);
  }

  matrix<Type> index(fleets - 1, years), seen(2, ages);
  array<Type> expected(2, years, 2, ages);
  for (int f = 0; f < fleets; f++)
    for (int y = 0; y < years; y++) {
      for (int s = 0; s < 2; s++)
        for (int a = 0; a < ages; a++)
          seen(s, a) = half_year(s) * selectivity(f, s, a) * (1 - caught(y, s, a) / 2) * N(y, s, a);
      if (f) index(f - 1, y) = exp(log_q(f - 1)) * (seen.array() * weight.array()).sum();
      if (!std::isnan(asDouble(log_index(f, y)))) {
        Type sd = index_sd(f, y);
        nll -= dnorm(log_index(f, y), log(index(f - 1, y)) - sd * sd / 2, sd, true);
      }
      if (f >= 2) continue;
      Type total = seen.sum();
      for (int s = 0; s < 2; s++)
        for (int a = 0; a < ages; a++) {
          Type p = proportions(f, y, s, a);
          expected(f, y, s, a) = seen(s, a) / total;
          if (std::isnan(asDouble(p))) continue;
          double inside = std::min(std::max(asDouble(p), 0.0), 1.0);  // a simulated one may not be
          Type sd = sqrt((inside * (1 - inside) + 0.1 / ages) / trips(f, y));
          nll -= dnorm(p, expected(f, y, s, a), sd, true);
        }
    }

  ADREPORT(ssb);
  ADREPORT(recruits);
  ADREPORT(vulnerable);
  ADREPORT(rate);
  ADREPORT(selectivity);
  ADREPORT(index);
  ADREPORT(N);
  ADREPORT(caught);
  ADREPORT(expected);
  return nll;
}
