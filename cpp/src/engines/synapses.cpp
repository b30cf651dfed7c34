#include "engines/synapses.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "cable/nmda.hpp"
#include "core/random.hpp"
#include "core/require.hpp"
#include "engines/trials.hpp"

namespace avisim {
namespace {

/// Far below any effect, and far above the denormal numbers, which are very slow.
constexpr double kNegligibleNs = 1e-15;
constexpr double kMostInputSpikes = 2e7;

/// What is left of a decay after a time, and its integral over that time.
std::pair<double, double> decay_over(double rate_per_ms, double time_ms) {
  const double lost = -std::expm1(-rate_per_ms * time_ms);
  return {1 - lost, rate_per_ms > 0 ? lost / rate_per_ms : time_ms};
}

/// A spike comes whenever the rate's integral has used up an exponential number.
std::vector<double> poisson_train(const std::vector<double>& expected, double frame_ms,
                                  RandomStream random) {
  std::vector<double> train;
  double due = -std::log(random.uniform());
  auto frame = expected.begin();
  while ((frame = std::upper_bound(frame, expected.end(), due)) != expected.end()) {
    const double within = (due - frame[-1]) / (frame[0] - frame[-1]);
    train.push_back((static_cast<double>(frame - expected.begin() - 1) + within) * frame_ms);
    due -= std::log(random.uniform());
  }
  return train;
}

}  // namespace

BodyInput input_of(const Trials& trials, std::size_t trial, const Delivery& delivery,
                   std::size_t n_synapses) {
  BodyInput input{checked_current(trials, trial), {}};
  const std::string name = trial_name(trials, trial);
  // The expected count of one synapse's spikes, from the start to each edge of a frame.
  std::vector<double> expected = {0};
  for (double& current_pa : input.current_pa) {
    const double rate_hz = std::max(delivery.hz_per_pa * current_pa, 0.0);
    expected.push_back(expected.back() + rate_hz * trials.frame_ms / 1000);
    current_pa *= delivery.scale_of_cell.at(trials.cell_of_trial[trial]);
  }
  const double n_spikes = expected.back() * static_cast<double>(n_synapses);
  require(n_spikes <= kMostInputSpikes, name, " would send the synapses ", n_spikes,
          " spikes, and the limit is ", kMostInputSpikes, "; use fewer synapses or shorter sounds");
  for (std::uint32_t synapse = 0; synapse < n_synapses; ++synapse) {
    const RandomStream random(delivery.seed, Purpose::song_synapses, {stream_id(name), synapse});
    input.spikes_ms.push_back(poisson_train(expected, trials.frame_ms, random));
  }
  return input;
}

SynapticDrive::SynapticDrive(const Body& body, const Layout& layout,
                             const std::vector<std::vector<double>>& spikes_ms)
    : rates_per_ms_{1 / body.ampa_tau_ms, 0, nmda::kPulsePerMs, nmda::kClosingPerMs},
      now_ns_(layout.site_nodes.size()),
      mean_ns_(layout.site_nodes.size()) {
  for (std::size_t i = 0; i < body.synapses.size(); ++i) {
    const BranchSynapse& synapse = body.synapses[i];
    const std::size_t site = layout.site_of_synapse[i];
    nmda::Pulses pulses([&](double time_ms, double sign, double open) {
      const double g = 1000 * sign * synapse.nmda_us;
      events_.push_back(
          {time_ms, site, {0, g * nmda::kMostOpen, g * (open - nmda::kMostOpen), -g * open}});
    });
    for (const double time_ms : spikes_ms[i]) {
      if (synapse.ampa_us > 0) {
        events_.push_back({time_ms, site, {1000 * synapse.ampa_us, 0, 0, 0}});
      }
      if (synapse.nmda_us > 0) {
        pulses.spike(time_ms);
      }
    }
    pulses.finish();
  }
  std::stable_sort(events_.begin(), events_.end(),
                   [](const Event& a, const Event& b) { return a.time_ms < b.time_ms; });
}

double SynapticDrive::next_event_ms() const {
  return next_ < events_.size() ? events_[next_].time_ms : std::numeric_limits<double>::infinity();
}

void SynapticDrive::advance(double end_ms, double step_ms, float* ampa_ns, float* nmda_ns,
                            std::size_t stride) {
  if (now_ns_.empty()) {
    return;
  }
  Parts left{};
  Parts mean{};
  for (std::size_t part = 0; part < left.size(); ++part) {
    std::tie(left[part], mean[part]) = decay_over(rates_per_ms_[part], step_ms);
    mean[part] /= step_ms;
  }
  for (std::size_t site = 0; site < now_ns_.size(); ++site) {
    for (std::size_t part = 0; part < left.size(); ++part) {
      const double g = std::abs(now_ns_[site][part]) > kNegligibleNs ? now_ns_[site][part] : 0;
      mean_ns_[site][part] = g * mean[part];
      now_ns_[site][part] = g * left[part];
    }
  }
  for (; next_event_ms() < end_ms; ++next_) {
    const auto& [time_ms, site, change_ns] = events_[next_];
    for (std::size_t part = 0; part < left.size(); ++part) {
      if (change_ns[part] != 0) {
        const auto [remaining, integral_ms] = decay_over(rates_per_ms_[part], end_ms - time_ms);
        mean_ns_[site][part] += change_ns[part] * integral_ms / step_ms;
        now_ns_[site][part] += change_ns[part] * remaining;
      }
    }
  }
  for (std::size_t site = 0; site < mean_ns_.size(); ++site) {
    const auto [ampa, heading, lacking, closing] = mean_ns_[site];
    ampa_ns[site * stride] = static_cast<float>(ampa);
    nmda_ns[site * stride] = static_cast<float>(std::max(heading + lacking + closing, 0.0));
  }
}

}  // namespace avisim
