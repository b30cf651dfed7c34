#include "avisim/icx/iccl_fit.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <numeric>

#include "core/require.hpp"
#include "core/statistics.hpp"
#include "icx/cue_forms.hpp"
#include "optimise/box_least_squares.hpp"
#include "optimise/least_squares.hpp"

namespace avisim {
namespace {

// The parameters, all of about the same scale. Counts are in units of the highest.
enum Place : std::uint8_t {
  kLogKhz,
  kLogBandwidth,
  kBestItd,
  kSharpness,
  kBestIld,
  kLogBelow,
  kLogAbove,
  kBase,
  kDrive,
  kItdFloor,
  kIldFloor,
  kDrift,
  kPlaces
};
constexpr double kItdUnitUs = 30;
constexpr double kIldUnitDb = 10;
constexpr double kSharpnessUnit = 3;
constexpr double kDriftUnit = kItdUnitUs / kIldUnitDb;
constexpr double kRadiansPerKhzUs = 2e-3 * std::numbers::pi;
constexpr double kLowestKhz = 0.5;
constexpr double kHighestKhz = 11;
constexpr std::size_t kStartsPerWidth = 4;

IcclNeuron neuron_of(const std::vector<double>& p, double unit_hz = 1) {
  return {.best_khz = std::exp(p[kLogKhz]),
          .bandwidth_khz = std::exp(p[kLogBandwidth]),
          .best_itd_us = p[kBestItd] * kItdUnitUs,
          .sharpness = p[kSharpness] * kSharpnessUnit,
          .best_ild_db = p[kBestIld] * kIldUnitDb,
          .width_below_db = std::exp(p[kLogBelow]),
          .width_above_db = std::exp(p[kLogAbove]),
          .base_hz = p[kBase] * unit_hz,
          .drive_hz = p[kDrive] * unit_hz,
          .itd_floor = p[kItdFloor],
          .ild_floor = p[kIldFloor],
          .itd_us_per_db = p[kDrift] * kDriftUnit};
}

/// The residuals of `IcclNeuron::rate_hz`, with their derivatives by the parameters.
void add_residuals(const IcclNeuron& n, const CueStimuli& stimuli, Residuals& out) {
  constexpr std::array<std::size_t, kPlaces> kAll{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11};
  const double b = std::abs(n.sharpness) < 1e-7 ? 1e-7 : n.sharpness;
  const double top = std::expm1(2 * b);
  for (const CueStimulus& each : stimuli) {
    const double from_best_db = each.ild_db - n.best_ild_db;
    const double delay =
        kRadiansPerKhzUs * (each.itd_us - n.best_itd_us - n.itd_us_per_db * from_best_db);
    const double decay = n.bandwidth_khz * delay;
    const double envelope = std::exp(-0.5 * decay * decay);
    const double c = envelope * std::cos(n.best_khz * delay);
    const double c_by_phase = -envelope * std::sin(n.best_khz * delay);
    const double raised = std::expm1(b * (1 + c));
    const double peak = raised / top;
    const double f = n.itd_floor + (1 - n.itd_floor) * peak;
    const double width = from_best_db < 0 ? n.width_below_db : n.width_above_db;
    const double z = from_best_db / width;
    const double bell = std::exp(-0.5 * z * z);
    const double g = n.ild_floor + (1 - n.ild_floor) * bell;

    const double by_peak = n.drive_hz * g * (1 - n.itd_floor);
    const double by_c = by_peak * b * (raised + 1) / top;
    const double by_best_us =
        -by_c * kRadiansPerKhzUs * (c_by_phase * n.best_khz - c * decay * n.bandwidth_khz);
    const double by_z = -n.drive_hz * f * (1 - n.ild_floor) * bell * z;
    out.add(
        n.base_hz + n.drive_hz * f * g - each.response, each.weight, kAll,
        {by_c * c_by_phase * n.best_khz * delay, -by_c * c * decay * decay, by_best_us * kItdUnitUs,
         by_peak * ((1 + c) * (raised + 1) - 2 * peak * (top + 1)) / top * kSharpnessUnit,
         -(by_z / width + by_best_us * n.itd_us_per_db) * kIldUnitDb, z < 0 ? -by_z * z : 0,
         z < 0 ? 0 : -by_z * z, 1, f * g, n.drive_hz * g * (1 - peak), n.drive_hz * f * (1 - bell),
         by_best_us * from_best_db * kDriftUnit});
  }
}

/// The sums over one ITD's stimuli that a regression on 1, G and F G needs.
struct ItdSums {
  double n = 0;
  double y = 0;
  double g = 0;
  double gg = 0;
  double gy = 0;
};

class NeuronSearch {
 public:
  NeuronSearch(CueStimuli stimuli, bool is_plain) : stimuli_(std::move(stimuli)) {
    unit_ = std::ranges::max(values_of(stimuli_, &CueStimulus::response));
    for (CueStimulus& each : stimuli_) {
      each.response /= unit_ > 0 ? unit_ : 1;
    }
    itds_ = std::ranges::minmax(values_of(stimuli_, &CueStimulus::itd_us));
    ilds_ = std::ranges::minmax(values_of(stimuli_, &CueStimulus::ild_db));
    const IcclNeuron usual;
    const double extra = is_plain ? 0 : 1;
    // In the order of `Place`: the bounds, and the mean and SD of a broad prior.
    allow(std::log(kLowestKhz), std::log(kHighestKhz), std::log(usual.best_khz), 0.7);
    allow(std::log(0.05), std::log(10), std::log(usual.bandwidth_khz), 0.8);
    allow_around(itds_.min / kItdUnitUs, itds_.max / kItdUnitUs);
    allow(-10 / kSharpnessUnit, 20 / kSharpnessUnit, usual.sharpness / kSharpnessUnit, 0.7);
    allow_around(ilds_.min / kIldUnitDb, ilds_.max / kIldUnitDb);
    allow(std::log(0.5), std::log(1000), std::log(usual.width_below_db), 1);
    allow(std::log(0.5), std::log(1000), std::log(usual.width_above_db), 1);
    allow(0, 1, 0, 1);
    allow(0, 10, 1, 0.7);
    allow(0, extra, 0, 0.3);
    allow(0, extra, 0, 0.3);
    allow(-5 * extra, 5 * extra, 0, 0.5);
  }

  IcclNeuron best(double hz_per_count) const {
    std::vector<Minimum> found;
    for (const std::vector<double>& ild_start : ild_starts()) {
      for (const Minimum& start : itd_starts(ild_start)) {
        found.push_back(refined(start, 12));
      }
    }
    rank(found);
    found.resize(std::min<std::size_t>(found.size(), 3));
    for (Minimum& each : found) {
      // Each round weighs the prior by the error that is left, so clean counts are fitted exactly.
      for (int round = 0; round < 3; ++round) {
        each = refined(each, 40);
      }
    }
    rank(found);
    return neuron_of(found.front().parameters, unit_ * hz_per_count);
  }

 private:
  void allow(double low, double high, double centre, double sd) {
    box_.low.push_back(low);
    box_.high.push_back(high);
    centre_.push_back(centre);
    sd_.push_back(sd);
  }

  /// A best cue may lie a little outside those that were played.
  void allow_around(double low, double high) {
    const double span = high - low;
    allow(low - span / 4, high + span / 4, std::midpoint(low, high), std::max(span / 2, 1e-3));
  }

  /// From the best down. Any peak can pass for the side peak of a higher one that was not played,
  /// so such a fit must be far better to count.
  void rank(std::vector<Minimum>& fits) const {
    std::ranges::stable_sort(fits, {}, [&](const Minimum& fit) {
      const double best_us = fit.parameters[kBestItd] * kItdUnitUs;
      return fit.squared_error * (best_us < itds_.min || best_us > itds_.max ? 1.5 : 1);
    });
  }

  Minimum refined(const Minimum& start, int most_steps) const {
    const double noise = start.squared_error / static_cast<double>(stimuli_.size());
    const auto gather = [&](const std::vector<double>& p, Residuals& out) {
      add_residuals(neuron_of(p), stimuli_, out);
      for (std::size_t i = 0; i < kPlaces; ++i) {
        out.add<1>(p[i] - centre_[i], noise / (sd_[i] * sd_[i]), {i}, {1});
      }
    };
    return least_squares(gather, start.parameters, box_, most_steps);
  }

  /// Stimuli within 4 µs of each other count as one ITD.
  std::map<double, ItdSums> sums_by_itd(const IcclNeuron& neuron) const {
    std::map<double, ItdSums> sums;
    for (const CueStimulus& each : stimuli_) {
      const double g = neuron.ild_factor(each.ild_db);
      ItdSums& sum = sums[4 * std::round(each.itd_us / 4)];
      sum.n += each.weight;
      sum.y += each.weight * each.response;
      sum.g += each.weight * g;
      sum.gg += each.weight * g * g;
      sum.gy += each.weight * g * each.response;
    }
    return sums;
  }

  /// The best ILD for a narrow G and for a broad one.
  std::vector<std::vector<double>> ild_starts() const {
    std::vector<std::vector<double>> starts;
    for (const double width_db : {5.0, 15.0}) {
      std::vector<double> p = centre_;
      p[kLogBelow] = p[kLogAbove] = std::log(width_db);
      starts.push_back(p);
      double most = 0;
      for (int step = 0; step <= 20; ++step) {
        p[kBestIld] = std::lerp(ilds_.min, ilds_.max, step / 20.0) / kIldUnitDb;
        ItdSums all;
        const IcclNeuron neuron = neuron_of(p);
        for (const CueStimulus& each : stimuli_) {
          const double g = neuron.ild_factor(each.ild_db);
          all = {all.n + 1, all.y + each.response, all.g + g, all.gg + g * g,
                 all.gy + g * each.response};
        }
        const double match =
            (all.gy - all.g * all.y / all.n) / std::sqrt(all.gg - all.g * all.g / all.n + 1e-9);
        if (match > most) {
          most = match;
          starts.back() = p;
        }
      }
    }
    return starts;
  }

  /// The best unlike valleys of a scan over frequency and best ITD, with the rest held or solved.
  std::vector<Minimum> itd_starts(std::vector<double> p) const {
    const std::map<double, ItdSums> sums = sums_by_itd(neuron_of(p));
    double total = 0;
    for (const CueStimulus& each : stimuli_) {
      total += each.weight * each.response * each.response;
    }
    BoxLeastSquares linear({0, 0, 0}, {1, 10, 10});
    std::vector<Minimum> scan;
    for (int half = 0; kLowestKhz + 0.5 * half <= kHighestKhz; ++half) {
      const double khz = kLowestKhz + 0.5 * half;
      p[kLogKhz] = std::log(khz);
      const double span = box_.high[kBestItd] - box_.low[kBestItd];
      const int n_steps = 1 + static_cast<int>(span * kItdUnitUs * std::max(khz, 2.0) * 6e-3);
      for (int step = 0; step <= n_steps; ++step) {
        p[kBestItd] = box_.low[kBestItd] + span * step / n_steps;
        IcclNeuron shape = neuron_of(p);
        shape.base_hz = 0;
        shape.drive_hz = 1;
        SmallMatrix<3> gram{};
        SmallVector<3> target{};
        for (const auto& [itd_us, sum] : sums) {
          const double f = shape.rate_hz(itd_us, shape.best_ild_db);
          add_scaled(gram[0], 1, SmallVector<3>{sum.n, sum.g, f * sum.g});
          add_scaled(gram[1], 1, SmallVector<3>{sum.g, sum.gg, f * sum.gg});
          add_scaled(gram[2], f, SmallVector<3>{sum.g, sum.gg, f * sum.gg});
          add_scaled(target, 1, SmallVector<3>{sum.y, sum.gy, f * sum.gy});
        }
        const SmallVector<3> x = linear.solve(gram, target);
        double error = total;
        for (std::size_t i = 0; i < 3; ++i) {
          error += x[i] * (dot(gram[i], x) - 2 * target[i]);
        }
        Minimum& start = scan.emplace_back(Minimum{p, std::max(error, 0.0)});
        start.parameters[kBase] = x[0];
        start.parameters[kDrive] = x[1] + x[2];
        start.parameters[kItdFloor] = x[1] / (x[1] + x[2] + 1e-9);
      }
    }
    rank(scan);
    std::vector<Minimum> starts;
    for (const Minimum& each : scan) {
      const auto is_alike = [one = neuron_of(each.parameters)](const Minimum& start) {
        const IcclNeuron other = neuron_of(start.parameters);
        return std::abs(one.best_khz - other.best_khz) < 1.75 &&
               std::abs(one.best_itd_us - other.best_itd_us) * other.best_khz < 400;
      };
      if (starts.size() < kStartsPerWidth && std::ranges::none_of(starts, is_alike)) {
        starts.push_back(each);
      }
    }
    return starts;
  }

  CueStimuli stimuli_;
  double unit_ = 1;
  std::ranges::minmax_result<double> itds_{};
  std::ranges::minmax_result<double> ilds_{};
  ParameterBox box_;
  std::vector<double> centre_;
  std::vector<double> sd_;
};

CueForm neuron_form(bool is_plain) {
  return [is_plain](const CueStimuli& stimuli) -> CuePrediction {
    return [neuron = NeuronSearch(stimuli, is_plain).best(1)](double itd_us, double ild_db) {
      return neuron.rate_hz(itd_us, ild_db);
    };
  };
}

}  // namespace

IcclFit fit_iccl(const IcclCounts& counts, const RunControl& control) {
  require_positive("window_ms", counts.window_ms);
  const CueMap map(counts.itd_us, counts.ild_db, counts.count, counts.standard_error);
  const double hz_per_count = 1000 / counts.window_ms;
  for (std::size_t i = 0; i < counts.count.size(); ++i) {
    require_within("an ITD in µs", counts.itd_us[i], -5000, 5000);
    require_within("an ILD in dB", counts.ild_db[i], -120, 120);
    require(counts.count[i] >= 0, "a count is ", counts.count[i],
            "; give counts of 0 or more, with no spontaneous rate subtracted");
    require(counts.count[i] * hz_per_count <= 1e4, "a count of ", counts.count[i], " in ",
            counts.window_ms, " ms is over 10000 Hz; set window_ms to the time that it covers");
  }
  require(map.stimuli.size() >= kPlaces, "there are ", map.stimuli.size(),
          " different stimuli; give at least 12, since the neuron has 12 parameters");
  IcclFit fit;
  fit.n_stimuli = map.stimuli.size();
  fit.noise_is_known = map.noise.has_value();
  if (map.spread == 0) {
    fit.neuron.base_hz = map.stimuli.front().response * hz_per_count;
    fit.neuron.drive_hz = 0;
    return fit;
  }
  fit.neuron = NeuronSearch(map.stimuli, false).best(hz_per_count);
  const auto score = [&](const CueForm& form) { return map.score(map.held_out(form, control)); };
  fit.scores = {score(neuron_form(false)), score(neuron_form(true)), score(fit_free_sum),
                score(fit_free_product), score(fit_sigmoid_sum)};
  return fit;
}

}  // namespace avisim
