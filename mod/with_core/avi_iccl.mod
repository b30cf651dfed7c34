TITLE An input from the owl's ICcl, tuned to frequency and ITD (Gorman et al. 2021)

NEURON {
    THREADSAFE
    ARTIFICIAL_CELL AviICcl
    RANGE rate_hz, base_hz, drive_hz, best_khz, best_itd_us, tuning_khz, sharpness, by_frequency
    RANGE noise, max_spikes, start, seed, id, condition, trial
}

PARAMETER {
    rate_hz = 10 (/s) <0, 1e6>
    base_hz = 10 (/s) <0, 1e6>
    drive_hz = 500 (/s) <0, 1e6>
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

INCLUDE "avi_check.inc"
INCLUDE "avi_train.inc"

CONSTRUCTOR {
VERBATIM
    id = avi_next_id();
ENDVERBATIM
}

PROCEDURE silence() {
    rate_hz = base_hz
}

PROCEDURE add_tone(tone_khz, itd_us) {
VERBATIM
    const double tuning[] = {best_khz, best_itd_us, tuning_khz};
    const double given = sharpness;
    double response = 0;
    avi_check(avi_iccl_response(tuning, by_frequency ? nullptr : &given, _ltone_khz, _litd_us, &response));
    rate_hz += drive_hz * response;
ENDVERBATIM
}

: As in NetStim, the first interval of a train has no regular part.
FUNCTION interval() (ms) {
VERBATIM
    const double key[] = {seed, id, condition, trial};
    const double steady_hz = rate_hz;
    _linterval = rate_hz <= 0 || n_sent + 1 > max_spikes ? never :
        avi_input_wait(key, n_drawn, n_sent == 0, noise, {&steady_hz, 1}, 0);
ENDVERBATIM
}

FUNCTION exponential(number) {
VERBATIM
    const double key[] = {seed, id, condition, trial};
    _lexponential = avi_input_exponential(key, _lnumber);
ENDVERBATIM
}

FUNCTION is_valid() {
VERBATIM
    _lis_valid = AVI_REQUIRE(rate_hz <= 1e6, rate_hz, "give a rate of at most 1e6 Hz") &&
        AVI_REQUIRE(!std::isnan(noise), noise, "give a number from 0 to 1") &&
        AVI_REQUIRE(!std::isnan(max_spikes), max_spikes, "give a number") &&
        AVI_REQUIRE_WHOLE(condition, 32);
ENDVERBATIM
}

FUNCTION settings_sum() {
    settings_sum = atan(rate_hz / 1000 (/s)) + 2 * atan(noise) + atan(max_spikes / 1000)
}

: This source has no sound.
PROCEDURE prepare() {}
PROCEDURE rewind() {}
FUNCTION resume() (ms) {
    resume = never
}
