TITLE A synthetic synapse at which each connection depresses and facilitates by itself

NEURON {
    POINT_PROCESS PlasticSyn
    NONSPECIFIC_CURRENT i
    RANGE tau, recovery, facilitation, release, e
}

PARAMETER {
    tau = 2 (ms)
    recovery = 60 (ms)
    facilitation = 15 (ms)
    release = 0.4
    e = 0 (mV)
}

ASSIGNED { v (mV) i (nA) }

STATE { g (uS) }

INITIAL { g = 0 }

BREAKPOINT {
    SOLVE decay METHOD cnexp
    i = g * (v - e)
}

DERIVATIVE decay { g' = -g / tau }

NET_RECEIVE(weight (uS), ready, used, last (ms)) {
    INITIAL {
        ready = 1
        used = 0
        last = t
    }
    ready = 1 - (1 - ready) * exp((last - t) / recovery)
    used = used * exp((last - t) / facilitation)
    used = used + release * (1 - used)
    state_discontinuity(g, g + weight * ready * used)
    ready = ready * (1 - used)
    last = t
}
