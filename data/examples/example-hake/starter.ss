#C Written by stockzoo (simulated data)
data.ss
control.ss
0 # use ss3.par
0 # display
1 # report
0 # checkup
0 # trace
0 # cumulative report
1 # priors of held parameters
0 # soft bounds
1 # data files
10 # last phase
0 # burn-in
1 # thinning
0 # jitter
-1 # first report year
-1 # last report year
0 # other report years
0.0001 # convergence criterion
0 # retrospective year
1 # summary age
1 # depletion basis
1 # fraction
1 # SPR basis
3 # F units
0 # F basis
0 # MCMC detail
0 # ALK tolerance
-1 # seed
3.30 # version
