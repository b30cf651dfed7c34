TITLE NMDA synapse of Gasparini, Migliore & Magee (2004)

: Each connection's open share r obeys r' = alpha (1 - r) - beta r during a pulse of transmitter, and
: r' = -beta r otherwise. Between events the weighted sum is two exponentials, so it is computed
: exactly and not integrated.
:
: When t is set back, the times that the synapse remembers move with it, so its conductance goes on
: as that of an integrated synapse would.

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
    dt (ms)
    i (nA)
    g (uS)
    open (uS)
    : As of the last event: where connections in a pulse are heading, what they still lack, and what
    : the others have left.
    heading (uS)
    lacking (uS)
    left (uS)
    last_event (ms)
    : The connections that are in a pulse, and when the last of those pulses ends.
    n_pulses
    pulses_end (ms)
    : The latest time that the run has reached.
    reached (ms)
    : Pulses whose ends are lost from the queue. `left` holds what they will leave, and until they
    : end, these give the difference.
    lost_heading (uS)
    lost_lacking (uS)
    lost_left (uS)
    lost_at (ms)
    lost_end (ms)
    : Whether the connections have yet to hear of that, and by how much their times must move.
    is_unheard
    unheard_shift (ms)
}

VERBATIM
#ifndef NRNBBCORE
extern int nrn_inthread_;
extern int stoprun;
static thread_local bool avi_is_main_thread = false;
[[maybe_unused]] static const bool avi_is_loaded = (avi_is_main_thread = true);

// In a mechanism, t is the thread's time. That of hoc is where the present fadvance began.
#pragma push_macro("t")
#undef t
extern double t;
static double avi_hoc_time() { return t; }
#pragma pop_macro("t")

// A hoc error among running threads would abort the process, so there the run is only stopped.
static bool avi_refuse(Datum* slots, const char* name, double value, const char* cure) {
    char message[300];
    snprintf(message, sizeof message, "AviNMDA[%d].%s is %g; %s",
                  slots[1].get<Point_process*>()->ob->index, name, value, cure);
    if (nrn_nthread == 1 || (avi_is_main_thread && !nrn_inthread_)) {
        hoc_execerror("avisim:", message);
    }
    if (!stoprun) {
        fprintf(stderr, "avisim: the run is stopped: %s\n", message);
    }
    stoprun = 1;
    return false;
}

#define AVI_REQUIRE(holds, name, value, cure) ((holds) || avi_refuse(_ppvar, name, value, cure))
#define AVI_REQUIRE_SIZE(variable) \
    AVI_REQUIRE(variable >= 0 && variable <= 1e9, #variable, variable, "give a number from 0 to 1e9")
#endif
ENDVERBATIM

INITIAL {
    heading = 0
    lacking = 0
    left = 0
    last_event = t
    n_pulses = 0
    pulses_end = t
    reached = t
    lost_end = -1e300
    is_unheard = 0
    unheard_shift = 0
    can_receive(0)
}

BEFORE STEP {
    if (t < reached) {
        follow_clock(1e-6 (ms))
    }
    reached = t
    if (n_pulses > 0 && t > pulses_end + dt) {
        lose_pulses()
    }
}

BREAKPOINT {
    : The block's own slope is negative. Left out of the step's linearisation, it cannot make a long
    : step on a thin spine diverge.
    CONDUCTANCE g
    if (t < reached) {
        follow_clock(1e-6 (ms))
    }
    open = heading + lacking * exp((alpha + beta) * (last_event - t))
    open = open + left * exp(beta * (last_event - t))
    if (t < lost_end) {
        open = open + lost_heading + lost_lacking * exp((alpha + beta) * (lost_at - t))
        open = open - lost_left * exp(beta * (lost_at - t))
    }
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
    : A fixed step delivers an event up to half a step late.
    follow_clock(dt)
    most_open = alpha / (alpha + beta)
    if (is_unheard || changed > last_event || in_pulse > n_pulses) {
        FOR_NETCONS(each_weight (uS), each_r, each_changed (ms), each_held (uS), each_in_pulse, each_n) {
            each_changed = each_changed + unheard_shift
            if (each_changed > last_event || (each_in_pulse > n_pulses && each_changed > lost_end)) {
                : SaveState.restore(1) has taken the synapse back to before this, but not its NetCons.
                each_r = 0
                each_changed = last_event
                each_in_pulse = 0
            } else if (each_in_pulse > n_pulses) {
                each_r = most_open + (each_r - most_open) * exp((alpha + beta) * (each_changed - lost_end))
                each_r = each_r * exp(beta * (lost_end - last_event))
                each_changed = last_event
                each_in_pulse = 0
            }
        }
        is_unheard = 0
        unheard_shift = 0
    }
    sign = 0
    if (!can_receive(weight)) {
        : The run stops.
    } else if (flag == 0 && t + pulse_ms == t) {
        : This pulse opens nothing, and its end would abort CVODE among threads.
    } else if (flag == 0) {
        : A SaveState file keeps six digits of a flag.
        n_spikes = fmod(n_spikes, 900000) + 1
        net_send(pulse_ms, n_spikes)
        if (t + pulse_ms > pulses_end) {
            pulses_end = t + pulse_ms
        }
        if (in_pulse == 0) {
            sign = 1
            r = r * exp(beta * (changed - t))
        }
    } else if (flag == n_spikes && in_pulse) {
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
        n_pulses = n_pulses + sign
        changed = t
        last_event = t
    }
    if (t > reached) {
        reached = t
    }
VERBATIM
#ifndef NRNBBCORE
    // NEURON would refuse the next event if t were set back. can_receive checks the order instead.
    _tsav = -1e20;
#endif
ENDVERBATIM
}

PROCEDURE follow_clock(slack (ms)) {
    LOCAL shift
    shift = 0 (ms)
VERBATIM
#ifndef NRNBBCORE
    if (t < reached - _lslack && std::fabs(t - avi_hoc_time()) <= dt) {
        _lshift = avi_hoc_time() - reached;
    }
#endif
ENDVERBATIM
    if (shift < 0) {
        last_event = last_event + shift
        pulses_end = pulses_end + shift
        reached = reached + shift
        lost_at = lost_at + shift
        lost_end = lost_end + shift
        unheard_shift = unheard_shift + shift
        is_unheard = 1
        if (n_pulses > 0) {
            lose_pulses()
        }
    }
}

: Ends the present pulses together, at pulses_end, without an event.
PROCEDURE lose_pulses() {
    lost_heading = heading
    lost_lacking = lacking
    lost_at = last_event
    lost_end = pulses_end
    lost_left = heading + lacking * exp((alpha + beta) * (lost_at - lost_end))
    lost_left = lost_left * exp(beta * (lost_end - lost_at))
    left = left + lost_left
    heading = 0
    lacking = 0
    n_pulses = 0
    is_unheard = 1
}

FUNCTION can_receive(given (uS)) {
    can_receive = 1
VERBATIM
#ifndef NRNBBCORE
    _lcan_receive = AVI_REQUIRE_SIZE(alpha) && AVI_REQUIRE_SIZE(beta) && AVI_REQUIRE_SIZE(pulse_ms) &&
        AVI_REQUIRE_SIZE(mg) &&
        AVI_REQUIRE(alpha + beta > 0, "alpha", alpha, "it or beta must be above 0") &&
        AVI_REQUIRE(std::isfinite(e), "e", e, "give a finite number") &&
        AVI_REQUIRE(std::isfinite(_lgiven), "weight", _lgiven, "give its NetCon a finite one") &&
        AVI_REQUIRE(t >= last_event - 1e-6, "last_event", last_event, "an earlier event came after "
                    "it; call ParallelContext.set_maxstep after you set the delays, and set t to 0 "
                    "after finitialize and SaveState.restore(1)");
#endif
ENDVERBATIM
}
