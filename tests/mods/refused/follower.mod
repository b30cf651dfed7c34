TITLE A current that follows a POINTER to a voltage, which the fast engine must refuse

NEURON {
    POINT_PROCESS Follower
    NONSPECIFIC_CURRENT i
    POINTER other
    RANGE g
}

PARAMETER { g = 0.002 (uS) }

ASSIGNED { v (mV) other (mV) i (nA) }

BREAKPOINT { i = g * (v - other) }
