TITLE The current that a receptive field makes of a sound

: Self-events step the current from frame to frame, so CVODE never integrates across an edge.

NEURON {
    THREADSAFE
    POINT_PROCESS AviSTRF
    ELECTRODE_CURRENT i
    RANGE start, scale, amp
    POINTER core_drive, core_frames
}

UNITS {
    (nA) = (nanoamp)
    (pA) = (picoamp)
}

PARAMETER {
    start = 0 (ms) <0, 1e9>
    scale = 1 (1)
}

ASSIGNED {
    i (nA)
    amp (nA)
    frame (1)
}

INCLUDE "avi_drive.inc"

CONSTRUCTOR {
VERBATIM
    AVI_MAKE_DRIVE;
ENDVERBATIM
}

INITIAL {
    warn_if_empty()
    amp = 0
    frame = 0
    net_send(start, 1)
}

BREAKPOINT {
    i = amp
}

NET_RECEIVE(weight) {
    if (flag == 1) {
        amp = (0.001) * scale * frame_pa(frame)
        frame = frame + 1
        if (frame <= n_frames()) {
            : Counted from the start, so that rounding does not add up.
            net_send(start + frame * frame_ms() - t, 1)
        }
    }
}
