#include "avisim/spikes/van_rossum.hpp"

#include <algorithm>
#include <cmath>

#include "core/require.hpp"
#include "core/vectors.hpp"

namespace avisim {
namespace {

// How many time constants may pass before the traces are scaled back.
constexpr double kLongestGrowth = 30;

struct Spike {
  double time_ms;
  std::size_t train;
};

std::vector<Spike> merged(std::span<const std::span<const double>> trains) {
  std::vector<Spike> spikes;
  for (std::size_t train = 0; train < trains.size(); ++train) {
    require_all_finite("a spike train", trains[train]);
    for (const double time_ms : trains[train]) {
      spikes.push_back({time_ms, train});
    }
  }
  std::sort(spikes.begin(), spikes.end(),
            [](const Spike& first, const Spike& second) { return first.time_ms < second.time_ms; });
  return spikes;
}

/// Row a holds what each train's earlier spikes add to K with train a's, so that K is this plus its
/// transpose. Simultaneous spikes count half each way, which gives identical trains identical rows.
Matrix causal_half(std::span<const std::span<const double>> trains, double tau_ms) {
  const std::vector<Spike> spikes = merged(trains);
  Matrix half(trains.size(), trains.size());
  // The traces are kept as of `origin_ms`, so that a spike changes one of them and not all.
  Eigen::ArrayXd traces = Eigen::ArrayXd::Zero(static_cast<Eigen::Index>(trains.size()));
  double origin_ms = spikes.empty() ? 0 : spikes[0].time_ms;
  for (auto first = spikes.begin(); first != spikes.end();) {
    const double now_ms = first->time_ms;
    const std::span together(first, std::find_if(first, spikes.end(), [&](const Spike& spike) {
                               return spike.time_ms != now_ms;
                             }));
    double decay = std::exp((origin_ms - now_ms) / tau_ms);
    if (now_ms - origin_ms > kLongestGrowth * tau_ms) {
      traces *= decay;
      traces = (traces < 1e-100).select(0, traces);  // Denormals are very slow.
      origin_ms = now_ms;
      decay = 1;
    }
    const auto add_half_of_each = [&] {
      for (const Spike& spike : together) {
        traces[static_cast<Eigen::Index>(spike.train)] += 0.5 / decay;
      }
    };
    add_half_of_each();
    for (const Spike& spike : together) {
      mutable_view(half.row(spike.train)) += decay * traces;
    }
    add_half_of_each();
    first += std::ssize(together);
  }
  return half;
}

}  // namespace

Matrix van_rossum(std::span<const std::span<const double>> trains_ms, double tau_ms) {
  require_positive("tau_ms", tau_ms);
  Matrix out = causal_half(trains_ms, tau_ms);
  for (std::size_t a = 0; a < out.rows; ++a) {
    for (std::size_t b = 0; b < a; ++b) {
      const double square = 2 * ((out(a, a) - out(a, b)) + (out(b, b) - out(b, a)));
      out(a, b) = out(b, a) = std::sqrt(std::max(square, 0.0));
    }
  }
  for (std::size_t a = 0; a < out.rows; ++a) {
    out(a, a) = 0;
  }
  return out;
}

}  // namespace avisim
