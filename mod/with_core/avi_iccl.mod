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
    start = 0 (ms) <0, 1e9>
    seed = 0
    id = 0
    condition = 0
    trial = 0
}

ASSIGNED {
    n_sent
}

INCLUDE "avi_check.inc"

CONSTRUCTOR {
VERBATIM
    static double n_made = 0;
    id = n_made++;
ENDVERBATIM
}

INITIAL {
    n_sent = 0
    if (rate_hz > 0 && max_spikes >= 1) {
        net_send(start + interval(), 1)
    }
}

NET_RECEIVE(weight) {
    if (flag == 1) {
        net_event(t)
        n_sent = n_sent + 1
        if (rate_hz > 0 && n_sent + 1 <= max_spikes) {
            net_send(interval(), 1)
        }
    }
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

FUNCTION interval() (ms) {
VERBATIM
    const double key[] = {seed, id, condition, trial};
    _linterval = avi_input_interval(key, n_sent, rate_hz, noise);
ENDVERBATIM
}
