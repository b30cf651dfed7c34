#include <memory>

#include "avisim/drive/recipe.hpp"
#include "avisim/rf/gabor.hpp"
#include "drive/fields.hpp"
#include "nrn/c_face.hpp"
#include "with_core/avi_core.h"

namespace avisim {
namespace {

struct MatrixRF {
  Matrix weights;
  double sigma_f_hz;
};

struct DriveInputs {
  std::shared_ptr<const Spectrogram> spectrogram;
  // At most one of these is set.
  std::optional<GaborRF> gabor;
  std::optional<MatrixRF> matrix;
  DriveSettings settings;
  std::uint64_t seed = 0;
  std::uint32_t trial = 0;
  std::string rf_name;
  std::string stimulus_name;

  bool complete() const { return spectrogram && (gabor || matrix); }

  MatrixRF sampled_rf() const {
    if (gabor) {
      return {gabor->sample(settings.rf_grid_hz(spectrogram->freq_hz),
                            settings.n_lags(spectrogram->frame_ms), spectrogram->frame_ms),
              gabor->sigma_f_hz};
    }
    return matrix.value_or(MatrixRF{});
  }

  std::vector<double> current_pa() const {
    const MatrixRF sampled = sampled_rf();
    const Drive drive{convolve(sampled.weights, spectrogram->values), spectrogram->frame_ms,
                      sampled.sigma_f_hz, rf_name, stimulus_name};
    DriveSettings resolved = settings;
    resolved.gain = calibrate_gain({&drive, 1}, settings);
    resolved.current_sd_pa.reset();
    return drive.current_pa(resolved, seed, trial);
  }
};

Matrix rows_of(const char* name, const double* values, std::size_t n_values, std::size_t n_bands) {
  require(n_bands > 0 && n_values > 0 && n_values % n_bands == 0, name, " has ", n_values,
          " values, which do not fill ", n_bands, " bands; give them band after band");
  Matrix matrix(n_bands, n_values / n_bands);
  matrix.values.assign(values, values + n_values);
  require_all_finite(name, matrix.values);
  return matrix;
}

void set_field(DriveSettings& settings, std::string_view name, std::optional<double> value) {
  std::vector<std::string> known;
  bool found = false;
  for_each_field(settings, [&]<class Field>(const char* field_name, Field& field) {
    known.emplace_back(field_name);
    if (name == field_name) {
      found = true;
      if constexpr (std::is_same_v<Field, std::optional<double>>) {
        field = value;
      } else {
        require(value.has_value(), name, " cannot be turned off; give it a number");
        field = static_cast<Field>(value.value_or(0));
      }
    }
  });
  require(found, "unknown setting '", name, "'; the known ones are ", join(known));
  if (value && name == "gain") {
    settings.current_sd_pa.reset();
  } else if (value && name == "current_sd_pa") {
    settings.gain.reset();
  }
}

}  // namespace
}  // namespace avisim

using avisim::DriveInputs;

struct AviDrive {
  DriveInputs inputs;
  std::vector<double> current_pa;
  AviFrames frames{.current_pa = nullptr, .size = 0, .frame_ms = 1};

  void hold(std::vector<double> current, double frame_ms) {
    current_pa = std::move(current);
    frames = {.current_pa = current_pa.data(), .size = current_pa.size(), .frame_ms = frame_ms};
  }

  /// The current is remade at once, so that errors come from the call that caused them and never
  /// from one of NEURON's worker threads.
  template <class Edit>
  const char* change(const Edit& edit) {
    return avisim::message_of([&] {
      DriveInputs changed = inputs;
      edit(changed);
      changed.settings.validate();
      if (changed.complete()) {
        hold(changed.current_pa(), changed.spectrogram->frame_ms);
      }
      inputs = std::move(changed);
    });
  }
};

AviDrive* avi_drive_new() { return new AviDrive; }
void avi_drive_free(AviDrive* drive) { delete drive; }
const AviFrames* avi_drive_frames(const AviDrive* drive) { return &drive->frames; }

const char* avi_drive_preset(AviDrive* drive, const char* name) {
  return drive->change(
      [&](DriveInputs& inputs) { inputs.settings = avisim::Recipe::preset(name).drive; });
}

const char* avi_drive_set(AviDrive* drive, const char* name, const double* value) {
  return drive->change([&](DriveInputs& inputs) {
    avisim::set_field(inputs.settings, name,
                      value == nullptr ? std::nullopt : std::optional(*value));
  });
}

const char* avi_drive_spectrogram(AviDrive* drive, const double* values, std::size_t n_values,
                                  const double* freq_hz, std::size_t n_bands, double frame_ms) {
  return drive->change([&](DriveInputs& inputs) {
    avisim::require_within("frame_ms", frame_ms, 1e-4, 1e7);
    avisim::require_all_finite("the band frequencies", {freq_hz, n_bands});
    inputs.spectrogram = std::make_shared<avisim::Spectrogram>(
        avisim::Spectrogram{avisim::rows_of("the spectrogram", values, n_values, n_bands),
                            {freq_hz, freq_hz + n_bands},
                            frame_ms});
  });
}

const char* avi_drive_gabor(AviDrive* drive, const double* parameters) {
  return drive->change([&](DriveInputs& inputs) {
    const double* p = parameters;
    const avisim::GaborRF rf{p[0], p[1], p[2], p[3], p[4], p[5], p[6], p[7], p[8]};
    rf.validate();
    inputs.gabor = rf;
    inputs.matrix.reset();
  });
}

const char* avi_drive_matrix(AviDrive* drive, const double* values, std::size_t n_values,
                             double n_bands, double sigma_f_hz) {
  return drive->change([&](DriveInputs& inputs) {
    avisim::require_positive("sigma_f_hz", sigma_f_hz);
    const std::size_t rows = avisim::whole_number("n_bands", n_bands, 1, 1e6);
    inputs.matrix = avisim::MatrixRF{avisim::rows_of("the RF", values, n_values, rows), sigma_f_hz};
    inputs.gabor.reset();
  });
}

const char* avi_drive_noise(AviDrive* drive, double noise_seed, double repeat, const char* rf_name,
                            const char* stimulus_name) {
  return drive->change([&](DriveInputs& inputs) {
    inputs.seed = avisim::whole_number("the seed", noise_seed, 0, 0x1p53);
    inputs.trial =
        static_cast<std::uint32_t>(avisim::whole_number("the trial", repeat, 0, 0x1p32 - 1));
    inputs.rf_name = rf_name;
    inputs.stimulus_name = stimulus_name;
  });
}

const char* avi_drive_play(AviDrive* drive, const double* current_pa, std::size_t size,
                           double frame_ms) {
  return avisim::message_of([&] {
    avisim::require_within("frame_ms", frame_ms, 1e-4, 1e7);
    avisim::require_all_finite("the current", {current_pa, size});
    drive->inputs.spectrogram.reset();
    drive->inputs.gabor.reset();
    drive->inputs.matrix.reset();
    drive->hold({current_pa, current_pa + size}, frame_ms);
  });
}
