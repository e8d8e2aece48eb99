# An 18-month worst-of autocallable on the DAX and the EURO STOXX 50, each under its own local volatility.
#   mcbench price --trade examples/worst-of.yaml
# Both surfaces are real, but their dates differ: the DAX's is of 5 July 2002, and the other's source states none.
model: local-vol
assets:
  - {name: DAX, quotes: dax-2002-07-05.csv, date: 2002-07-05}
  - {name: SX5E, quotes: eurostoxx50.csv, spot: 100}   # its strikes are percentages of the spot
correlation: 0.8
rate: 0.04
product: autocallable
maturity: 18M
terms:
  on: worst               # the levels are shares of today's spots
  notional: 100
  fixings: 6
  trigger: 1
  coupon: 0.025
  coupon_barrier: 0.7
  barrier: 0.6
  protection: daily
  strike: 1
