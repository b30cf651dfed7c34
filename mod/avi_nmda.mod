TITLE NMDA synapse of Gasparini, Migliore & Magee (2004)

: Each connection's open share r obeys r' = alpha (1 - r) - beta r during a pulse of transmitter, and
: r' = -beta r otherwise. Between events the weighted sum is two exponentials, so it is computed
: exactly and not integrated.

NEURON {
    THREADSAFE
    POINT_PROCESS AviNMDA
    NONSPECIFIC_CURRENT i
    RANGE alpha, beta, pulse_ms, e, mg, g, open
}

UNITS {
    (nA) = (nanoamp)
    (mV) = (millivolt)
    (uS) = (microsiemens)
    (mM) = (milli/liter)
}

PARAMETER {
    alpha = 0.35 (/ms) <1e-9, 1e9>
    beta = 0.035 (/ms) <1e-9, 1e9>
    pulse_ms = 1 (ms) <1e-9, 1e9>
    e = 0 (mV)
    mg = 1 (mM) <0, 1e9>
}

ASSIGNED {
    v (mV)
    i (nA)
    g (uS)
    open (uS)
    : As of the last event: where connections in a pulse are heading, what they still lack, and what
    : the others have left.
    heading (uS)
    lacking (uS)
    left (uS)
    last_event (ms)
}

INITIAL {
    heading = 0
    lacking = 0
    left = 0
    last_event = t
}

BREAKPOINT {
    : The block's own slope is negative. Left out of the step's linearisation, it cannot make a long
    : step on a thin spine diverge.
    CONDUCTANCE g
    open = heading + lacking * exp((alpha + beta) * (last_event - t))
    open = open + left * exp(beta * (last_event - t))
    g = open / (1 + exp(-0.062 (/mV) * v) * mg / 3.57 (mM))
    i = g * (v - e)
}

: A spike's flag is 0. The end of a pulse carries the number of the spike that last extended it.
NET_RECEIVE(weight (uS), r, changed (ms), held (uS), in_pulse, n_spikes) {
    LOCAL most_open, sign
    INITIAL {
        r = 0
        changed = t
        in_pulse = 0
        n_spikes = 0
    }
    most_open = alpha / (alpha + beta)
    sign = 0
    if (flag == 0) {
        n_spikes = n_spikes + 1
        net_send(pulse_ms, n_spikes)
        if (in_pulse == 0) {
            sign = 1
            r = r * exp(beta * (changed - t))
        }
    } else if (flag == n_spikes) {
        sign = -1
        r = most_open + (r - most_open) * exp((alpha + beta) * (changed - t))
    }
    if (sign != 0) {
        lacking = lacking * exp((alpha + beta) * (last_event - t))
        left = left * exp(beta * (last_event - t))
        : What leaves has the weight that it came with, in case the weight has changed since.
        if (sign > 0) {
            left = left - held * r
            held = weight
        } else {
            left = left + held * r
        }
        heading = heading + sign * held * most_open
        lacking = lacking + sign * held * (r - most_open)
        in_pulse = in_pulse + sign
        changed = t
        last_event = t
    }
}
