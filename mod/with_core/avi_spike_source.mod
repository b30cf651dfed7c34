TITLE Poisson spikes whose rate follows what a receptive field makes of a sound

: The rate is max(0, base_hz + hz_per_pa * current), and 0 outside the sound. Each spike comes when
: the rate's integral has used up an exponential number, so no time step is involved.

NEURON {
    THREADSAFE
    ARTIFICIAL_CELL AviSpikeSource
    RANGE start, base_hz, hz_per_pa, seed, id, trial
    POINTER core_drive, core_frames
}

UNITS {
    (pA) = (picoamp)
}

PARAMETER {
    start = 0 (ms) <0, 1e9>
    base_hz = 0 (/s)
    hz_per_pa = 1 (/s/pA)
    seed = 0
    id = 0
    trial = 0
}

ASSIGNED {
    n_sent
    : In frames from the start.
    place
}

INCLUDE "avi_drive.inc"

CONSTRUCTOR {
VERBATIM
    AVI_MAKE_DRIVE;
    static double n_made = 0;
    id = n_made++;
ENDVERBATIM
}

INITIAL {
    warn_if_empty()
    n_sent = 0
    place = 0
    if (advance()) {
        net_send(start + place * frame_ms(), 1)
    }
}

NET_RECEIVE(weight) {
    LOCAL before
    if (flag == 1) {
        net_event(t)
        n_sent = n_sent + 1
        before = place
        if (advance()) {
            net_send((place - before) * frame_ms(), 1)
        }
    }
}

: Moves `place` on to the next spike, and tells whether there is one.
FUNCTION advance() {
    LOCAL needed, per_frame, frame
    needed = exponential()
    advance = 0
    while (advance == 0 && place < n_frames()) {
        frame = floor(place)
        per_frame = (0.001) * frame_ms() * (base_hz + hz_per_pa * frame_pa(frame))
        if (per_frame * (frame + 1 - place) > needed) {
            place = place + needed / per_frame
            advance = 1
        } else {
            if (per_frame > 0) {
                needed = needed - per_frame * (frame + 1 - place)
            }
            place = frame + 1
        }
    }
}

FUNCTION exponential() {
VERBATIM
    // The condition keeps these streams apart from those of AviICcl.
    const double key[] = {seed, id, -1, trial};
    _lexponential = avi_input_exponential(key, n_sent);
ENDVERBATIM
}
