# A note on one stock, seven weeks into its two years. Add --schedule to see its dates.
#   mcbench price --trade examples/autocallable.yaml
date: 2025-11-21
model: black-scholes
params: {sigma: 0.28}
spot: 241.5
rate: 0.04
dividends: 2025-12-12:1.6/2026-06-12:1.6/2026-12-11:1.7/2027-06-11:1.7
product: autocallable
maturity: 2027-10-03      # a Sunday, so it rolls to the Monday
terms:
  notional: 1000
  start: 2025-10-03
  every: 3M
  calendar: nyse
  lag: 3                  # business days from a fixing to its payment
  initial: 250            # the levels are shares of this spot
  trigger: 1
  first_call: 2026-04-03
  coupon: 0.025
  coupon_barrier: 0.7
  barrier: 0.6
  protection: daily       # each close counts
  hit: false              # none has been at the barrier so far
