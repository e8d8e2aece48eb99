# A three-year Phoenix autocallable note under Heston's model.
#
#   mcbench price --trade examples/phoenix.yaml

model: heston
params: {v0: 0.04, kappa: 1.5, theta: 0.04, xi: 0.3, rho: -0.7}
spot: 100
rate: 0.03
dividend: 0.01

product: autocallable
maturity: 3
terms:
  notional: 100
  fixings: 6                            # every six months
  trigger: [100, 100, 95, 95, 90, 90]   # the note is called from these levels
  coupon: 0.04
  coupon_barrier: 70
  memory: true
  barrier: 60                           # below it at maturity, the holder takes the loss
  strike: 100
