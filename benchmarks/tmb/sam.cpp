// The SAM model of zoo/sam/model.py as a TMB template, for timing. It covers the settings that the
// benchmark uses: random-walk recruitment, AR(1) steps in F, and independent or AR observations.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_MATRIX(stock_weight);
  DATA_MATRIX(maturity);
  DATA_MATRIX(natural_mortality);
  DATA_MATRIX(f_before_spawning);
  DATA_MATRIX(m_before_spawning);
  DATA_MATRIX(catch_weight);
  DATA_IVECTOR(f_state);
  DATA_IVECTOR(f_sd_key);
  DATA_IVECTOR(n_sd_key);
  DATA_IMATRIX(scale_key);
  DATA_IVECTOR(fbar_ages);
  // By fleet: kind (0 catch, 1 survey, 2 biomass), first age, number of ages, AR or not.
  DATA_IMATRIX(fleets);
  DATA_VECTOR(survey_time);
  DATA_IMATRIX(q_key);
  DATA_IMATRIX(sd_key);
  DATA_IMATRIX(step_key);
  DATA_ARRAY(log_observed);  // fleet, year, the fleet's own ages; NA where missing

  PARAMETER_VECTOR(logFpar);
  PARAMETER_VECTOR(logSdLogFsta);
  PARAMETER_VECTOR(logSdLogN);
  PARAMETER_VECTOR(logSdLogObs);
  PARAMETER_VECTOR(transfIRARdist);
  PARAMETER_VECTOR(itrans_rho);
  PARAMETER_VECTOR(logScale);
  PARAMETER_MATRIX(logF);
  PARAMETER_MATRIX(logN);

  int years = logN.rows(), ages = logN.cols(), states = logF.cols();
  Type nll = 0, rho = tanh(itrans_rho(0));

  // The steps are Markov over the states, which keeps the Hessian sparser than MVNORM would.
  vector<Type> sd_f(states);
  for (int i = 0; i < states; i++) sd_f(i) = exp(logSdLogFsta(f_sd_key(i)));
  auto walk = density::VECSCALE(density::AR1(rho), sd_f);
  for (int y = 1; y < years; y++) nll += walk(vector<Type>(logF.row(y) - logF.row(y - 1)));

  matrix<Type> F(years, ages), Z(years, ages), N(years, ages), log_catch(years, ages);
  matrix<Type> selectivity(years, ages);
  vector<Type> ssb(years), fbar(years), landed(years);
  for (int y = 0; y < years; y++) {
    ssb(y) = fbar(y) = landed(y) = 0;
    for (int a = 0; a < ages; a++) {
      Type log_f = logF(y, f_state(a)), m = natural_mortality(y, a);
      F(y, a) = exp(log_f);
      Z(y, a) = F(y, a) + m;
      N(y, a) = exp(logN(y, a));
      log_catch(y, a) = logN(y, a) + log_f + log((1 - exp(-Z(y, a))) / Z(y, a));
      ssb(y) += N(y, a) * maturity(y, a) * stock_weight(y, a) *
                exp(-f_before_spawning(y, a) * F(y, a) - m_before_spawning(y, a) * m);
      landed(y) += exp(log_catch(y, a)) * catch_weight(y, a);
    }
    for (int a = fbar_ages(0); a < fbar_ages(1); a++)
      fbar(y) += F(y, a) / Type(fbar_ages(1) - fbar_ages(0));
    selectivity.row(y) = F.row(y) / fbar(y);
  }

  vector<Type> sd_n = exp(logSdLogN);
  for (int y = 1; y < years; y++)
    for (int a = 0; a < ages; a++) {
      Type mean = a ? logN(y - 1, a - 1) - Z(y - 1, a - 1) : logN(y - 1, 0);
      if (a == ages - 1) mean = log(exp(mean) + exp(logN(y - 1, a) - Z(y - 1, a)));
      nll -= dnorm(logN(y, a), mean, sd_n(n_sd_key(a)), true);
    }

  vector<Type> predicted(years * fleets.col(2).sum());
  for (int f = 0, cell = 0; f < fleets.rows(); f++) {
    int kind = fleets(f, 0), first = fleets(f, 1), count = fleets(f, 2);
    vector<Type> sd(count), position(count), residual(count);
    for (int i = 0; i < count; i++) {
      sd(i) = exp(logSdLogObs(sd_key(f, i)));
      position(i) = i && fleets(f, 3) ? position(i - 1) + exp(transfIRARdist(step_key(f, i - 1))) : 0;
    }
    for (int y = 0; y < years; y++)
      for (int i = 0, before = -1; i < count; i++) {
        int a = first + i;
        Type mean;
        if (kind == 0) mean = log_catch(y, a) - (scale_key(y, a) < 0 ? 0 : logScale(scale_key(y, a)));
        if (kind == 1) mean = logFpar(q_key(f, i)) + logN(y, a) - survey_time(f) * Z(y, a);
        if (kind == 2) mean = logFpar(q_key(f, i)) + log(ssb(y));
        predicted(cell++) = exp(mean);
        if (std::isnan(asDouble(log_observed(f, y, i)))) continue;
        // An AR structure is Markov over the ages that were observed.
        residual(i) = (log_observed(f, y, i) - mean) / sd(i);
        if (fleets(f, 3) && before >= 0) {
          Type r = exp(-log(2.0) * (position(i) - position(before)));
          nll -= dnorm(residual(i), r * residual(before), sqrt(1 - r * r), true) - log(sd(i));
        } else {
          nll -= dnorm(log_observed(f, y, i), mean, sd(i), true);
        }
        before = i;
      }
  }

  ADREPORT(ssb);
  ADREPORT(fbar);
  ADREPORT(landed);
  ADREPORT(N);
  ADREPORT(F);
  ADREPORT(selectivity);
  ADREPORT(predicted);
  return nll;
}
