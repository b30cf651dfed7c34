TITLE A synthetic NMDA synapse: a pulse of transmitter that net_send ends, and a calcium current

NEURON {
    POINT_PROCESS PulseNMDA
    USEION ca WRITE ica
    NONSPECIFIC_CURRENT i
    RANGE binding, unbinding, pulse_ms, e, g
    GLOBAL mg, calcium_share
}

PARAMETER {
    binding = 0.5 (/ms)
    unbinding = 0.04 (/ms)
    pulse_ms = 1.5 (ms)
    e = 0 (mV)
    mg = 1 (mM)
    calcium_share = 0.1
}

ASSIGNED { v (mV) i (nA) ica (nA) g (uS) transmitter (uS) }

STATE { open (uS) }

INITIAL {
    open = 0
    transmitter = 0
}

BREAKPOINT {
    SOLVE receptor METHOD cnexp
    g = open * unblocked(v)
    i = (1 - calcium_share) * g * (v - e)
    ica = calcium_share * g * (v - 40)
}

DERIVATIVE receptor { open' = binding * transmitter - unbinding * open }

FUNCTION unblocked(v (mV)) {
    TABLE DEPEND mg FROM -120 TO 60 WITH 360
    unblocked = 1 / (1 + mg * exp(-v / 16) / 3.5)
}

: A spike during a connection's pulse prolongs it, so only the latest spike's flag ends it.
NET_RECEIVE(weight (uS), in_pulse, n_spikes) {
    INITIAL {
        in_pulse = 0
        n_spikes = 0
    }
    if (flag == 0) {
        n_spikes = n_spikes + 1
        if (!in_pulse) {
            transmitter = transmitter + weight
            in_pulse = 1
        }
        net_send(pulse_ms, n_spikes)
    } else if (flag == n_spikes) {
        transmitter = transmitter - weight
        in_pulse = 0
    }
}
