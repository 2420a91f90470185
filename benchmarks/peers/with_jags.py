"""The cases in JAGS, through its own command line: one chain, which records only the quantity that is asked for."""

import resource
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.peers import cases
from benchmarks.peers.timing import Run, to_precision

WARM_UP = 1000


def two_profiles():
    model = """
        flight ~ dnorm(centre, 1)
        ground ~ dnorm(flight + shift, 1)
        answer <- ilogit(flight)
        passed[1] ~ dbin(answer, n)
        passed[2] ~ dbin(ilogit(ground), n)
    """
    n = cases.TRIALS
    return model, {"centre": cases.FLIGHT_LOG_ODDS, "shift": cases.GROUND_SHIFT, "n": n, "passed": [n, n]}


def pumps():
    model = """
        alpha ~ dexp(1)
        beta ~ dgamma(0.1, 1)
        for (i in 1:length(time)) {
            rate[i] ~ dgamma(alpha, beta)
            failures[i] ~ dpois(rate[i] * time[i])
        }
        answer <- rate[1]
    """
    return model, {"time": cases.TIMES, "failures": cases.FAILURES}


def series(parts, tests):
    # The parts' own data are folded into their priors. Failure probabilities keep the slice sampler off a pole at 1.
    model = """
        for (i in 1:length(a)) {
            q[i] ~ dbeta(b[i], a[i])
            r[i] <- 1 - q[i]
        }
        answer <- prod(r)
        passed ~ dbin(answer, n)
    """
    a, b = cases.updated(parts)
    return model, {"a": a, "b": b, "n": tests[0], "passed": tests[0] - tests[1]}


def hospitals():
    model = """
        centre ~ dnorm(0, 0.01)
        spread ~ dnorm(0, 1) T(0, )
        for (i in 1:length(n)) {
            odds[i] ~ dnorm(centre, pow(spread, -2))
            deaths[i] ~ dbin(ilogit(-odds[i]), n[i])
        }
        answer <- ilogit(odds[1])
    """
    return model, {"n": cases.OPERATIONS, "deaths": cases.DEATHS}


def variants():
    # A censored Weibull likelihood is a Poisson one in the cumulative hazard, times the shape for each failure.
    model = """
        shape ~ dlnorm(0, 4)
        centre ~ dnorm(log(1500), pow(1.5, -2))
        spread ~ dnorm(0, 1) T(0, )
        gain ~ dnorm(0, 1)
        for (j in 1:6) {
            life[j] ~ dnorm(centre, pow(spread, -2))
        }
        for (i in 1:length(age)) {
            failed[i] ~ dpois(exp(shape * (log(age[i]) - life[variant[i]] - gain * track[i])))
        }
        one ~ dbern(pow(min(shape / 20, 1), sum(failed)))
        answer <- exp(-exp(shape * (log(100) - life[1])))
    """
    variant, track, age, failed = cases.fleet()
    return model, {"variant": variant + 1, "track": track, "age": age, "failed": failed, "one": 1}


def stage():
    model = """
        old ~ dnorm(4, pow(1.5, -2))
        igniter ~ dnorm(old, 4)
        valve ~ dbeta(19, 1)
        rate ~ dnorm(log(0.02), 1)
        for (j in 1:4) {
            ground[j] ~ dnorm(log(2), pow(0.4, -2))
        }
        for (j in 1:2) {
            shaken[j] ~ dnorm(-log(4), 4)
        }
        failures[1] ~ dbin(ilogit(-old), n[1])
        failures[2] ~ dbin(ilogit(-old - ground[1]), n[2])
        failures[3] ~ dbin(ilogit(-igniter - ground[2]), n[3])
        failures[4] ~ dbin(ilogit(-igniter - shaken[1]), n[4])
        failures[5] ~ dbin(ilogit(-logit(valve) - ground[3]), n[5])
        failures[6] ~ dbin(ilogit(-logit(valve) - shaken[2]), n[6])
        stops ~ dpois(150 * exp(rate - ground[4]))
        pump <- exp(-0.5 * exp(rate))
        answer <- ilogit(igniter) * (1 - pow(1 - valve, 2)) * pow(pump, 2) * (3 - 2 * pump)
        flown ~ dbin(answer, 3)
    """
    n, failures = np.transpose(list(cases.STAGE.values()))
    return model, {"n": n, "failures": failures, "stops": 2, "flown": 3}


def actuator():
    model = """
        latch ~ dbeta(30, 1)
        relay ~ dbeta(20, 1)
        shape ~ dlnorm(log(2), pow(0.3, -2))
        life ~ dnorm(log(100), pow(0.7, -2))
        for (j in 1:2) {
            bench[j] ~ dnorm(log(3), pow(0.4, -2))
            age[j] ~ dweib(shape, exp(-shape * life))
        }
        worn ~ dpois(3 * exp(shape * (log(100) - life)))
        benched <- ilogit(logit(latch) + bench[1])
        passed[1] ~ dbin(benched, 20)
        passed[2] ~ dbin(benched * exp(-exp(shape * (log(10) - life - bench[2]))), 15)
        answer <- latch * exp(-exp(shape * (log(10) - life))) * (1 - pow(1 - relay, 2))
        passed[3] ~ dbin(answer, 6)
    """
    return model, {"age": [80, 120], "worn": 0, "passed": [20, 14, 6]}


def _jags(folder, commands):
    """The processor time of a session."""
    (folder / "script").write_text("\n".join([*commands, "exit", ""]))
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(["jags", "script"], cwd=folder, capture_output=True, text=True, check=False)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode:
        raise RuntimeError(f"JAGS failed:\n{done.stdout}{done.stderr}")
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def measure(case):
    model, data = globals()[case.model](*case.data)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model").write_text(f"model {{{model}}}\n")
        (folder / "data").write_text(
            "".join(f'"{k}" <- c({", ".join(map(str, np.ravel(v)))})\n' for k, v in data.items())
        )
        starting = min(_jags(folder, []) for _ in range(3))

        def sample(steps, seed):
            (folder / "seed").write_text(f'".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {seed + 1}\n')
            commands = ['model in "model"', 'data in "data"', "compile", 'parameters in "seed"', "initialize"]
            commands += [f"update {WARM_UP}", "monitor answer", f"update {steps}"]
            # Starting JAGS counts as an import. Writing the draws as text is left to a second run with the same seed.
            seconds = _jags(folder, commands) - starting
            _jags(folder, [*commands, "coda answer"])
            return Run(np.loadtxt(folder / "CODAchain1.txt", usecols=[1], ndmin=2), seconds, WARM_UP)

        return to_precision(sample, case.level, 200_000 if case.model in ("two_profiles", "pumps") else 50_000)
