"""The harness's own logic, on made-up peers whose right figures are known."""

import math
import unittest
from functools import partial
from xml.etree import ElementTree

from peers import (
    american,
    autocallable,
    baskets,
    calibration,
    chart,
    convergence,
    throughput,
    tolerance,
    trades,
)
from peers.report import US, Row, Table, figure
from peers.surface import Quote, Smile, nodes_at
from peers.team import Contender, Run, Simulator
from peers.work import TRUE_PRICE, BenchmarkError, Estimate, Fit, check_price, pool


def peer(run: Simulator, paths: int = 1 << 16) -> Contender:
    return Contender("peer", "method", "double", paths, run)


def converging(noise: float, bias: float) -> Simulator:
    """Off by bias ± noise/paths, at a microsecond a path."""
    return lambda paths, _, seed: Run(
        Estimate(TRUE_PRICE + bias + (-1) ** seed * noise / paths), paths * 1e-6
    )


class Baskets(unittest.TestCase):
    def test_every_value_is_checked(self) -> None:
        ours = {"price": Estimate(10, 0.3), "delta 1": Estimate(0.5, 0.003)}
        theirs = {"price": Estimate(11, 0.4), "delta 1": Estimate(0.505, 0.004)}
        self.assertAlmostEqual(baskets.check("peer", theirs, ours, 0), 2)
        for wrong in (0.546, 0.454, math.nan):
            with self.assertRaisesRegex(BenchmarkError, "peer: delta 1 is"):
                baskets.check("peer", theirs | {"delta 1": Estimate(wrong, 0.004)}, ours, 0)
        with self.assertRaisesRegex(BenchmarkError, "only one side has .*delta 1"):
            baskets.check("peer", {"price": theirs["price"]}, ours, 0)


class Prices(unittest.TestCase):
    def test_four_standard_errors_and_the_bias_are_allowed(self) -> None:
        for sign in (1, -1):
            check_price("peer", Estimate(TRUE_PRICE + sign * 0.044, 0.01), bias=0.005)
            with self.assertRaisesRegex(BenchmarkError, "peer: price is 10"):
                check_price("peer", Estimate(TRUE_PRICE + sign * 0.046, 0.01), bias=0.005)

    def test_what_is_not_a_number_fails(self) -> None:
        for price, stderr in ((math.nan, 1), (TRUE_PRICE, math.nan), (0, math.inf)):
            with self.assertRaises(BenchmarkError):
                check_price("peer", Estimate(price, stderr), bias=1)

    def test_pooling(self) -> None:
        self.assertEqual(pool([Estimate(1, 3), Estimate(2, 4)]), Estimate(1.5, 2.5))
        self.assertEqual(pool([Estimate(1), Estimate(2)]), Estimate(1.5))


class Throughput(unittest.TestCase):
    def test_the_best_round_counts(self) -> None:
        c = peer(lambda _, __, seed: Run(Estimate(TRUE_PRICE, 0.1), {2: 0.5}.get(seed, 3)), 1000)
        table = throughput.measure([c], threads=2, rounds=3, shrink=1)
        self.assertAlmostEqual(table.rows[0].value, 1.008)

    def test_a_wrong_price_gets_no_row(self) -> None:
        c = peer(lambda *_: Run(Estimate(TRUE_PRICE + 0.3, 0.1), 1))
        with self.assertRaises(BenchmarkError):
            throughput.measure([c], threads=1, rounds=4, shrink=1)


class TimeToAnError(unittest.TestCase):
    def test_it_is_found_from_either_side(self) -> None:
        for start in (1 << 14, 1 << 20):
            row = convergence.bracket(peer(converging(100, 0), start), steps=24, seeds=4)
            self.assertAlmostEqual(row.value, 0.1)

    def test_many_threads_may_pass_it_with_one_block_each(self) -> None:
        row = convergence.bracket(peer(converging(100, 0)), steps=24, seeds=4, threads=32)
        self.assertAlmostEqual(row.value, 0.262144)

    def test_bias_counts(self) -> None:
        row = convergence.bracket(peer(converging(100, 0.0006)), steps=24, seeds=4)
        self.assertAlmostEqual(row.value, 0.125, delta=0.002)
        with self.assertRaises(BenchmarkError):
            convergence.bracket(peer(converging(100, 0.0011)), steps=24, seeds=4)

    def test_extrapolation(self) -> None:
        runs = [Run(Estimate(TRUE_PRICE, 0.08), seconds) for seconds in (2, 3)]
        row = convergence.extrapolate(peer(converging(0, 0)), 24, 0.0006, runs)
        self.assertAlmostEqual(row.value, 20_000)
        self.assertTrue(row.rough)
        row = convergence.extrapolate_unscrambled(peer(converging(100, 0.0006)), 24, 0.0006)
        self.assertAlmostEqual(row.value, 0.125)


class Tuning(unittest.TestCase):
    def test_the_fastest_setting_that_reaches_the_error_is_kept(self) -> None:
        tries = [
            partial(convergence.bracket, peer(converging(noise, bias)), 24, 4)
            for noise, bias in ((10, 0.0011), (100, 0), (200, 0))
        ]
        self.assertAlmostEqual(convergence.fastest(tries).value, 0.1)
        with self.assertRaises(BenchmarkError):
            convergence.fastest(tries[:1])

    def test_a_bias_in_proportion_to_the_step_is_removed(self) -> None:
        self.assertAlmostEqual(autocallable.extrapolated((9, 3), (1.9, 1.3)), 1)

    def test_the_worst_of_stops_at_its_error(self) -> None:
        tuned, price = autocallable.Tuned((1,), 6e-5, 4e-4), autocallable.GOAL.price
        self.assertAlmostEqual(autocallable.row("peer", tuned, [price], 2).value, 50)
        with self.assertRaises(BenchmarkError):
            autocallable.row("peer", tuned, [price + 0.002], 2)


class Tolerance(unittest.TestCase):
    def test_the_true_error_and_the_cover_count_the_bias(self) -> None:
        results = [
            {"price": 5 + miss, "stderr": 1, "seconds": seconds, "steps": 8, "paths": 64}
            for miss, seconds in ((1, 1), (-1, 1), (1, 1), (3, 5))
        ]
        row = tolerance.summary(results, convergence.Goal(5, 2), "", "double")
        self.assertEqual((row.value, row.details["covered"]), (2, 0.75))
        self.assertAlmostEqual(row.details["rms"], math.sqrt(3))

    def test_the_trades_are_those_of_the_dax_fit(self) -> None:
        asian, barrier = trades.read("asian"), trades.read("barrier")
        self.assertEqual(asian.model, (0.191214, 15.5582, 0.0745861, 3.29482, -0.512023))
        self.assertEqual(barrier.model, asian.model)
        self.assertEqual((asian.term("fixings"), barrier.term("barrier")), (252, 90))


class Calibration(unittest.TestCase):
    @staticmethod
    def fitter(sse: float, seconds: float) -> tuple[str, str, calibration.Fitter]:
        return "peer", "engine", lambda: (Fit(sse, {}), seconds)

    def test_the_fastest_with_the_same_fit_is_kept(self) -> None:
        economies = [self.fitter(181.51, 3), self.fitter(181.75, 1), self.fitter(181.51, 2)]
        table = calibration.measure([self.fitter(181.51, 5)], economies, rounds=1)
        self.assertEqual([row.value for row in table.rows], [5, 2])

    def test_another_fit_fails(self) -> None:
        with self.assertRaisesRegex(BenchmarkError, "177"):
            calibration.measure([self.fitter(177.2, 1)], [], rounds=1)


class Surfaces(unittest.TestCase):
    def test_a_smile_widens_from_the_maturity_before_its_own(self) -> None:
        smiles = [Smile(1, 0.1, [-0.2], [-1]), Smile(2, 0.7, [1.4], [-2])]
        # Halfway, the squared width is (0.01 + 0.49)/2, so the width is 0.5.
        for time, x, log_vol in ((0.3, -0.2, -1), (1, -0.2, -1), (1.5, 1, -2), (2, 1.4, -2)):
            xs, logs = nodes_at(smiles, time)
            self.assertAlmostEqual(xs[0], x)
            self.assertEqual(logs, [log_vol])

    def test_delta(self) -> None:
        self.assertAlmostEqual(Quote(4, math.exp(-0.32), 0.2).delta, 0.8413447)  # d1 is 1


class Reports(unittest.TestCase):
    rows = (
        Row(US, "", "double", 4),
        Row("A & B", "slow", "double", 16),
        Row("A & B", "fast", "double", 8),
        Row(US, "", "single", 2),
        Row("C", "", "single", 1),
    )

    def test_ratios_are_of_speed_in_the_same_precision(self) -> None:
        for unit, want in (("seconds", [1, 4, 2, 1, 0.5]), ("a second", [1, 0.25, 0.5, 1, 2])):
            rows = Table("", "", unit, list(self.rows)).json()["rows"]
            self.assertEqual([row["ratio"] for row in rows], want)

    def test_figures(self) -> None:
        got = [figure(x) for x in (0.00012345, 9.996, 12345)]
        self.assertEqual(got, ["0.000123", "10.0", "12,300"])

    def test_the_chart_shows_each_peer_at_its_best(self) -> None:
        svg = ElementTree.fromstring(chart.draw([Table("", "", "seconds", list(self.rows))], ""))
        _, ours, theirs = (float(r.attrib["width"]) for r in svg.findall("{*}rect"))
        self.assertEqual(ours, 2 * theirs)

    def test_the_chart_shows_our_first_row_even_if_another_is_faster(self) -> None:
        rows = [Row(US, "default", "double", 4), Row(US, "by hand", "double", 1), self.rows[1]]
        bars = chart.bars(Table("", "", "seconds", rows))
        self.assertEqual([label for label, _ in bars], ["pathwise, default", "A & B"])


class American(unittest.TestCase):
    def test_only_a_method_that_is_accurate_enough_counts(self) -> None:
        quotes = american.draw(1)
        rows = [
            american.row("peer", "", quotes, [quotes[0].vol + error], seconds)
            for error, seconds in ((1e-3, 1), (-1e-7, 2), (0, 4))
        ]
        self.assertIs(american.fastest_within(1e-6, rows), rows[1])
        with self.assertRaises(BenchmarkError):
            american.fastest_within(1e-6, rows[:1])
