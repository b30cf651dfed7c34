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
    start = 0 (ms) <-1, 1e9>
    base_hz = 0 (/s)
    hz_per_pa = 1 (/s/pA)
    seed = 0
    id = 0
    trial = 0
}

ASSIGNED {
    : Of the next spike, in frames from the onset.
    place
}

INCLUDE "avi_drive.inc"
INCLUDE "avi_train.inc"

VERBATIM
static void avi_drive_changed(Datum* slots) { avi_sound_changed(slots, 4); }
ENDVERBATIM

CONSTRUCTOR {
VERBATIM
    AVI_MAKE_DRIVE;
    id = avi_next_id();
ENDVERBATIM
}

PROCEDURE prepare() {
    warn_if_empty()
}

PROCEDURE rewind() {
    place = 0
}

FUNCTION resume() (ms) {
    place = (t - onset) / frame_ms()
    resume = interval()
}

: Moves `place` on to the next spike.
FUNCTION interval() (ms) {
    LOCAL before, needed, per_frame, frame, found
    before = place
    needed = exponential(n_drawn)
    interval = never
    found = 0
    while (!found && place < n_frames()) {
        frame = floor(place)
        per_frame = (0.001) * frame_ms() * rate_in(frame)
        if (per_frame * (frame + 1 - place) > needed) {
            place = place + needed / per_frame
            interval = (place - before) * frame_ms()
            found = 1
        } else {
            if (per_frame > 0) {
                needed = needed - per_frame * (frame + 1 - place)
            }
            place = frame + 1
        }
    }
}

FUNCTION rate_in(frame) (/s) {
VERBATIM
    const double rate = base_hz + hz_per_pa * frame_pa(_threadargscomma_ _lframe);
    _lrate_in = AVI_REQUIRE(rate <= 1e6, hz_per_pa, "with base_hz and this sound, the rate is above "
                            "1e6 Hz; lower them") ? rate : 0;
ENDVERBATIM
}

FUNCTION exponential(number) {
VERBATIM
    // The condition keeps these streams apart from those of AviICcl.
    const double key[] = {seed, id, -1, trial};
    _lexponential = avi_input_exponential(key, _lnumber);
ENDVERBATIM
}

FUNCTION is_valid() {
VERBATIM
    _lis_valid = AVI_REQUIRE(std::isfinite(base_hz), base_hz, "give a finite number") &&
        AVI_REQUIRE(std::isfinite(hz_per_pa), hz_per_pa, "give a finite number");
ENDVERBATIM
}

FUNCTION settings_sum() {
    LOCAL frame
    settings_sum = atan(base_hz / 1000 (/s)) + 2 * atan(hz_per_pa / 1000 (/s/pA))
    settings_sum = settings_sum + 3 * atan(frame_ms() / 1 (ms))
    frame = 0
    while (frame < n_frames()) {
        frame = frame + 1
        settings_sum = settings_sum + frame_pa(frame - 1) / (frame * 1000 (pA))
    }
}
