: The methods by which a mechanism is given a spectrogram, an RF and drive settings. The mechanism
: declares `POINTER core_drive, core_frames`, has AVI_MAKE_DRIVE in its CONSTRUCTOR, and defines
: avi_drive_changed. Every call remakes the current in the core, so a time step only reads an array.

ASSIGNED {
    core_drive
    core_frames
}

INCLUDE "avi_check.inc"

VERBATIM
#define AVI_DRIVE reinterpret_cast<AviDrive*>(_p_core_drive)
#define AVI_FRAMES reinterpret_cast<const AviFrames*>(_p_core_frames)
// A CONSTRUCTOR cannot call a PROCEDURE.
#define AVI_MAKE_DRIVE \
    _p_core_drive = reinterpret_cast<double*>(avi_drive_new()); \
    _p_core_frames = reinterpret_cast<double*>(const_cast<AviFrames*>(avi_drive_frames(AVI_DRIVE)))

static void avi_drive_changed(Datum* slots);
#define AVI_CHANGE(call) (avi_check(call), avi_drive_changed(_ppvar))

static double avi_number_or(int argument, double otherwise) {
    return ifarg(argument) ? *getarg(argument) : otherwise;
}
ENDVERBATIM

DESTRUCTOR {
VERBATIM
    avi_drive_free(AVI_DRIVE);
ENDVERBATIM
}

: preset(name)
PROCEDURE preset() {
VERBATIM
    AVI_CHANGE(avi_drive_preset(AVI_DRIVE, gargstr(1)));
ENDVERBATIM
}

: set(name, value); without the value, it turns the setting off
PROCEDURE set() {
VERBATIM
    AVI_CHANGE(avi_drive_set(AVI_DRIVE, gargstr(1), ifarg(2) ? getarg(2) : nullptr));
ENDVERBATIM
}

: spectrogram(values, freq_hz, frame_ms), with the values band after band
PROCEDURE spectrogram() {
VERBATIM
    IvocVect* values = vector_arg(1);
    IvocVect* freq_hz = vector_arg(2);
    AVI_CHANGE(avi_drive_spectrogram(AVI_DRIVE, vector_vec(values), vector_capacity(values),
                                     vector_vec(freq_hz), vector_capacity(freq_hz), *getarg(3)));
ENDVERBATIM
}

: gabor(latency_ms, freq_hz, sigma_t_ms, omega_t_hz, sigma_f_hz, omega_f_per_khz
:       [, phase_t, phase_f, amplitude])
PROCEDURE gabor() {
VERBATIM
    const double parameters[] = {*getarg(1), *getarg(2), *getarg(3), *getarg(4), *getarg(5),
        *getarg(6), avi_number_or(7, 0), avi_number_or(8, 0), avi_number_or(9, 1)};
    AVI_CHANGE(avi_drive_gabor(AVI_DRIVE, parameters));
ENDVERBATIM
}

: matrix(weights, n_bands [, sigma_f_hz]), with the weights band after band
PROCEDURE matrix() {
VERBATIM
    IvocVect* weights = vector_arg(1);
    AVI_CHANGE(avi_drive_matrix(AVI_DRIVE, vector_vec(weights), vector_capacity(weights), *getarg(2),
                                avi_number_or(3, 1000)));
ENDVERBATIM
}

: noise(seed, trial [, rf_name, sound_name])
PROCEDURE noise() {
VERBATIM
    AVI_CHANGE(avi_drive_noise(AVI_DRIVE, *getarg(1), *getarg(2), ifarg(3) ? gargstr(3) : "",
                               ifarg(4) ? gargstr(4) : ""));
ENDVERBATIM
}

: play(current_pa, frame_ms)
PROCEDURE play() {
VERBATIM
    IvocVect* given = vector_arg(1);
    AVI_CHANGE(avi_drive_play(AVI_DRIVE, vector_vec(given), vector_capacity(given), *getarg(2)));
ENDVERBATIM
}

: current(vector) fills the vector with a value a frame, in pA
PROCEDURE current() {
VERBATIM
    avi_fill(vector_arg(1), {AVI_FRAMES->current_pa, AVI_FRAMES->size});
ENDVERBATIM
}

FUNCTION n_frames() {
VERBATIM
    _ln_frames = static_cast<double>(AVI_FRAMES->size);
ENDVERBATIM
}

FUNCTION frame_ms() (ms) {
VERBATIM
    _lframe_ms = AVI_FRAMES->frame_ms;
ENDVERBATIM
}

FUNCTION duration() (ms) {
    duration = n_frames() * frame_ms()
}

: 0 outside the stimulus
FUNCTION frame_pa(index) (pA) {
VERBATIM
    const bool inside = _lindex >= 0 && _lindex < static_cast<double>(AVI_FRAMES->size);
    _lframe_pa = inside ? AVI_FRAMES->current_pa[static_cast<std::size_t>(_lindex)] : 0;
ENDVERBATIM
}

PROCEDURE warn_if_empty() {
    if (n_frames() == 0) {
        printf("avisim: a stimulus has no drive; call spectrogram() and gabor() or matrix(), or play()\n")
    }
}
