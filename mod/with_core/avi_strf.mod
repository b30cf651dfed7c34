TITLE The current that a receptive field makes of a sound

: Like that of an IClamp, the current is a function of t and the settings. It uses no events, so
: neither SaveState nor a change of t can put it out of step.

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
    (uS) = (microsiemens)
}

PARAMETER {
    start = 0 (ms) <-1, 1e9>
    scale = 1 (1)
}

ASSIGNED {
    i (nA)
    amp (nA)
    no_slope (uS)
    : The edge at which CVODE was told to stop, and the settings from which it came, or -1 frames.
    told_edge (ms)
    told_start (ms)
    told_frame_ms (ms)
    told_n_frames
    : Whether CVODE has begun a step without hearing of a change in them.
    stepped_untold
}

INCLUDE "avi_drive.inc"
INCLUDE "avi_refuse.inc"

VERBATIM
extern int cvode_active_;

// In a mechanism, t is the thread's time. That of hoc is where the present fadvance began.
#pragma push_macro("t")
#undef t
extern double t;
static double avi_hoc_time() { return t; }
#pragma pop_macro("t")

static void avi_drive_changed(Datum*) {}
ENDVERBATIM

CONSTRUCTOR {
VERBATIM
    AVI_MAKE_DRIVE;
    told_n_frames = -1;
ENDVERBATIM
}

INITIAL {
    warn_if_empty()
    told_n_frames = -1
    stepped_untold = 0
    follow()
}

BEFORE STEP {
    stepped_untold = told_n_frames >= 0 && is_untold()
}

BREAKPOINT {
    : Without this, NEURON would find the current twice a step.
    CONDUCTANCE no_slope
    no_slope = 0
    follow()
    i = amp
}

FUNCTION is_untold() {
    is_untold = start != told_start || frame_ms() != told_frame_ms || n_frames() != told_n_frames
}

PROCEDURE follow() {
VERBATIM
    if (!AVI_REQUIRE(!std::isnan(start), start, "give a time in ms, or -1 for off") ||
        !AVI_REQUIRE(std::isfinite(scale), scale, "give a finite number")) {
        amp = NAN;
        return 0;
    }
    const double length = AVI_FRAMES->frame_ms;
    const double count = static_cast<double>(AVI_FRAMES->size);
    // CVODE cannot be stopped at exactly 0, which a run from a negative time would ask of it.
    const double onset = start < 0 ? INFINITY : cvode_active_ && start < 1e-9 ? -1e-9 : start;
    const auto edge_after = [&](double frame) {
        return frame < 0 ? onset : frame < count ? start + (frame + 1) * length : INFINITY;
    };
    const auto frame_at = [&](double time) {
        if (time < onset) {
            return -1.0;
        }
        const double frame = std::floor(std::fmin(std::fabs(time - start) / length, count));
        // The division may round to the other side of an edge.
        return frame + (time >= edge_after(frame)) - (time < edge_after(frame - 1));
    };
    const auto current_na = [&](double frame) {
        return 0.001 * scale * frame_pa(_threadargscomma_ frame);
    };

    const double now = frame_at(t);
    if (!cvode_active_) {
        told_n_frames = -1;
    } else if (_nt->_vcv) {
        if (told_n_frames >= 0 && is_untold(_threadargs_)) {
            // CVODE takes an earlier stop only as it initializes, and aborts at any other moment.
            // at_time(t) tells whether it does, but not at 0, and only before t has moved.
            const double changed = frame_at(std::fmin(t, avi_hoc_time()));
            const bool matters = edge_after(changed) < told_edge || current_na(changed) != amp;
            if (matters && !(t == avi_hoc_time() && (t == 0 ? !stepped_untold : at_time(_nt, t)))) {
                amp = NAN;
                stepped_untold = 0;
                avi_refuse(_ppvar, "start", start,
                           "under CVODE, call cvode.re_init() after you change it or the sound");
                return 0;
            }
        }
        told_edge = edge_after(now);
        told_start = start;
        told_frame_ms = length;
        told_n_frames = count;
        stepped_untold = 0;
        at_time(_nt, told_edge);
    }
    amp = current_na(now);
ENDVERBATIM
}
