TITLE An input from the owl's ICcl that hears the sound at the two ears

: Its spikes are timed as AviICcl's are, on a clock that runs with the rate. The tuning counts as it
: is when hear() is called.

NEURON {
    THREADSAFE
    ARTIFICIAL_CELL AviBinaural
    RANGE base_hz, drive_hz, best_khz, best_itd_us, tuning_khz, sharpness, by_frequency
    RANGE noise, max_spikes, start, seed, id, condition, trial
    POINTER course
}

PARAMETER {
    base_hz = 10 (/s) <0, 1e6>
    drive_hz = 1000 (/s) <0, 1e6>
    best_khz = 5
    best_itd_us = 0
    tuning_khz = 2
    sharpness = 2.2575
    by_frequency = 0 <0, 1>
    noise = 0.1 <0, 1>
    max_spikes = 1e9 <0, 1e9>
    start = 0 (ms) <-1, 1e9>
    seed = 0
    id = 0
    condition = 0
    trial = 0
}

ASSIGNED {
    : The rate in each ms, and then the one that holds after the sound.
    course
}

INCLUDE "avi_check.inc"
INCLUDE "avi_train.inc"

VERBATIM
#define AVI_COURSE reinterpret_cast<IvocVect*>(_p_course)

static void avi_set_course(IvocVect* kept, AviValues given, double offset, double factor, double after) {
    for (std::size_t k = 0; k <= given.size; ++k) {
        const double hz = k < given.size ? offset + factor * given.data[k] : after;
        avi_check(hz >= 0 && hz <= 1e6 ? nullptr : "AviBinaural's rates must lie from 0 to 1e6 Hz");
    }
    vector_resize(kept, static_cast<int>(given.size) + 1);
    for (std::size_t k = 0; k <= given.size; ++k) {
        vector_vec(kept)[k] = k < given.size ? offset + factor * given.data[k] : after;
    }
}
ENDVERBATIM

CONSTRUCTOR {
VERBATIM
    _p_course = reinterpret_cast<double*>(vector_new1(0));
    id = avi_next_id();
ENDVERBATIM
}

DESTRUCTOR {
VERBATIM
    vector_delete(AVI_COURSE);
ENDVERBATIM
}

: hear(left, right, rate_hz [, itd_us]); a positive ITD lets the right ear lead
PROCEDURE hear() {
VERBATIM
    const double tuning[] = {best_khz, best_itd_us - (ifarg(4) ? *getarg(4) : 0), tuning_khz};
    const double given = sharpness;
    AviValues heard{};
    avi_check(avi_iccl_hear(tuning, by_frequency ? nullptr : &given, avi_values(vector_arg(1)),
                            avi_values(vector_arg(2)), *getarg(3), &heard));
    avi_set_course(AVI_COURSE, heard, base_hz, drive_hz, base_hz);
    avi_sound_changed(_ppvar, 3);
ENDVERBATIM
}

: play(rates_hz) takes a ready rate for each ms
PROCEDURE play() {
VERBATIM
    avi_set_course(AVI_COURSE, avi_values(vector_arg(1)), 0, 1, base_hz);
    avi_sound_changed(_ppvar, 3);
ENDVERBATIM
}

: rates(vector) fills the vector with the rate in each ms of the sound
PROCEDURE rates() {
VERBATIM
    const AviValues all = avi_values(AVI_COURSE);
    avi_fill(vector_arg(1), {all.data, all.size > 0 ? all.size - 1 : 0});
ENDVERBATIM
}

: As in NetStim, the first interval of a train has no regular part.
FUNCTION interval() (ms) {
VERBATIM
    const double key[] = {seed, id, condition, trial};
    _linterval = n_sent + 1 > max_spikes ? never :
        avi_input_wait(key, n_drawn, n_sent == 0, noise, avi_values(AVI_COURSE), t - onset);
ENDVERBATIM
}

FUNCTION resume() (ms) {
    resume = interval()
}

FUNCTION exponential(number) {
VERBATIM
    const double key[] = {seed, id, condition, trial};
    _lexponential = avi_input_exponential(key, _lnumber);
ENDVERBATIM
}

FUNCTION is_valid() {
VERBATIM
    _lis_valid = AVI_REQUIRE(vector_capacity(AVI_COURSE) > 0, start, "but it has no sound; call hear() or play()") &&
        AVI_REQUIRE(!std::isnan(noise), noise, "give a number from 0 to 1") &&
        AVI_REQUIRE(!std::isnan(max_spikes), max_spikes, "give a number") &&
        AVI_REQUIRE_WHOLE(condition, 32);
ENDVERBATIM
}

FUNCTION settings_sum() {
    settings_sum = 2 * atan(noise) + atan(max_spikes / 1000)
VERBATIM
    for (int k = 0; k < vector_capacity(AVI_COURSE); ++k) {
        _lsettings_sum += vector_vec(AVI_COURSE)[k] / (1000.0 * (k + 1));
    }
ENDVERBATIM
}

PROCEDURE prepare() {}
PROCEDURE rewind() {}
