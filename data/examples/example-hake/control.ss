#C Written by stockzoo (simulated data)
1 # use wtatage.ss
1 # growth patterns
1 # platoons
4 # recruitment distribution
1 # global curve
1 # settlements
0 # unused
1 1 1 0 # settlement
0 # block patterns
1 # bound check
1 1 1 1 1 # autogen
0 # constant M
1 # growth model
1 # Amin
999 # Amax
-999 # decay
0 # unused
0 # added spread
0 # CV pattern
5 # maturity
1 # first mature age
1 # fecundity
0 # hermaphroditism
1 # offsets
# low, high, initial, prior's mean, spread and type, phase, then options for variation
0.05 0.5 0.2 -1.386 0.1 3 2 0 0 0 0 0 0 0 # M
-99 99 20 0 0 0 -2 0 0 0 0 0 0 0 # L_at_Amin
-99 99 55 0 0 0 -2 0 0 0 0 0 0 0 # L_at_Amax
-99 99 0.3 0 0 0 -2 0 0 0 0 0 0 0 # VonBert_K
-99 99 0.1 0 0 0 -2 0 0 0 0 0 0 0 # CV_young
-99 99 0.1 0 0 0 -2 0 0 0 0 0 0 0 # CV_old
-99 99 7e-06 0 0 0 -2 0 0 0 0 0 0 0 # Wtlen_1
-99 99 3 0 0 0 -2 0 0 0 0 0 0 0 # Wtlen_2
-99 99 36 0 0 0 -2 0 0 0 0 0 0 0 # Mat50%
-99 99 -0.5 0 0 0 -2 0 0 0 0 0 0 0 # Mat_slope
-99 99 1 0 0 0 -2 0 0 0 0 0 0 0 # Eggs_intercept
-99 99 0 0 0 0 -2 0 0 0 0 0 0 0 # Eggs_slope
-99 99 1 0 0 0 -2 0 0 0 0 0 0 0 # CohortGrowDev
-99 99 0.5 0 0 0 -2 0 0 0 0 0 0 0 # FracFemale
0 0 0 0 0 0 0 0 0 0 # seasonal effects
3 # Beverton-Holt
0 # steepness in the first year
0 # unused
9 16 13 0 0 0 2 0 0 0 0 0 0 0 # log_R0
0.2 1 0.7 0.75 0.1 2 2 0 0 0 0 0 0 0 # h
0.1 2 0.9 0 0 0 -2 0 0 0 0 0 0 0 # sigma_R
-99 99 0 0 0 0 -2 0 0 0 0 0 0 0 # SR_regime
-99 99 0 0 0 0 -2 0 0 0 0 0 0 0 # SR_autocorr
1 # do_recdev
1991 # first main year
2018 # last main year
1 # phase
1 # advanced options
1981 # first early year
3 # early phase
5 # late phase
1 # late lambda
1984 # ramp starts
1992 # is full
2017 # falls
2020 # ends
0.9 # height
0 # cycles
-6 # least deviation
6 # greatest deviation
0 # given deviations
0.1 # F ballpark
-1 # its year
3 # hybrid F
2 # greatest F
5 # iterations
# fleet, link, link's input, extra spread, bias adjustment, float
2 1 0 1 0 1
-9999 0 0 0 0 0
-99 99 0 0 0 0 -2 0 0 0 0 0 0 0 # LnQ 2
0.001 1 0.1 0 0 0 2 0 0 0 0 0 0 0 # extra_sd 2
0 0 0 0 # no selectivity by size
0 0 0 0 # no selectivity by size
17 0 0 4 # selectivity by age
17 0 0 3 # selectivity by age
-1002 3 -1000 0 0 0 -2 0 0 0 0 0 0 0 # step 1 0
-5 9 0 0 0 0 -2 0 0 0 0 0 0 0 # step 1 1
-5 9 0 0 0 0 2 0 2 2011 2020 5 0 0 # step 1 2
-5 9 0 0 0 0 2 0 2 2011 2020 5 0 0 # step 1 3
-5 9 0 0 0 0 2 0 0 0 0 0 0 0 # step 1 4
-1002 3 -1000 0 0 0 -2 0 0 0 0 0 0 0 # step 2 0
-1002 3 -1000 0 0 0 -2 0 0 0 0 0 0 0 # step 2 1
-5 9 0 0 0 0 -2 0 0 0 0 0 0 0 # step 2 2
-5 9 0 0 0 0 2 0 0 0 0 0 0 0 # step 2 3
-5 5 0 0 0 0 2 0 0 0 0 0 0 0 # log_theta 1
0.01 2 0.4 0 0 0 -2 # step_sd 1 2
-99 99 0 0 0 0 -2 # step_autocorr 1 2
0.01 2 0.4 0 0 0 -2 # step_sd 1 3
-99 99 0 0 0 0 -2 # step_autocorr 1 3
0 # 2D_AR1 selectivity
0 # tag parameters
# variance adjustments
-9999 0 0
1 # last lambda phase
1 # sd_offset
# lambdas
-9999 0 0 0 0
0 # more reports
999
