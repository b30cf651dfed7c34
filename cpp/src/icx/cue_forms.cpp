#include "icx/cue_forms.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include "core/statistics.hpp"
#include "optimise/least_squares.hpp"

namespace avisim {
namespace {

constexpr std::size_t kMostKnots = 100;
// Keeps a value that no stimulus decides near 0, and is too small to move any other.
constexpr double kRidge = 1e-9;

/// Where a cue's function has its free values. Between them it is straight.
class Knots {
 public:
  Knots(std::vector<double> cues, std::size_t first_place) : first_place_(first_place) {
    std::ranges::sort(cues);
    const std::size_t n_stimuli = cues.size();
    cues.erase(std::unique(cues.begin(), cues.end()), cues.end());
    // Off a grid, each stimulus would get a value of its own.
    const bool on_grid = 3 * cues.size() <= 2 * n_stimuli;
    const auto root = static_cast<std::size_t>(std::ceil(std::sqrt(n_stimuli)));
    const std::size_t n = std::min({cues.size(), on_grid ? cues.size() : root, kMostKnots});
    for (std::size_t i = 0; i < n; ++i) {
      knots_.push_back(cues[i * (cues.size() - 1) / std::max<std::size_t>(n - 1, 1)]);
    }
    if (n == 1) {
      knots_.push_back(std::nextafter(knots_[0], HUGE_VAL));
    }
  }

  /// The parameter of the knot below, and the share of the way to the next.
  std::pair<std::size_t, double> locate(double cue) const {
    const auto above = std::upper_bound(knots_.begin() + 1, knots_.end() - 1, cue);
    return {first_place_ + static_cast<std::size_t>(above - knots_.begin()) - 1,
            std::clamp((cue - above[-1]) / (*above - above[-1]), 0.0, 1.0)};
  }
  std::size_t end() const { return first_place_ + knots_.size(); }

 private:
  std::size_t first_place_;
  std::vector<double> knots_;
};

enum class Link : std::uint8_t {
  /// p0 + a + b + p1 a b, which is a product with the offset p0 - 1 / p1.
  product,
  /// p0 + p1 / (1 + exp(-a - b))
  sigmoid
};

/// The parameters are p0, p1, and the values of a and of b, for standardised responses.
class FreeForm {
 public:
  explicit FreeForm(CueStimuli stimuli)
      : stimuli_(std::move(stimuli)),
        itds_(values_of(stimuli_, &CueStimulus::itd_us), 2),
        ilds_(values_of(stimuli_, &CueStimulus::ild_db), itds_.end()) {
    const std::vector<double> responses = values_of(stimuli_, &CueStimulus::response);
    level_ = mean(responses);
    unit_ = std::max(std::sqrt(variance(responses)), 1e-100);
    for (CueStimulus& each : stimuli_) {
      each.response = (each.response - level_) / unit_;
    }
  }

  Minimum sum() const { return fitted(Link::product, std::vector<double>(ilds_.end()), true); }

  /// A product with the offset held, in standard deviations from the mean response.
  Minimum product_from(double offset) const {
    std::vector<double> start = sum().parameters;
    start[1] = -1 / offset;
    return fitted(Link::product, start, true);
  }

  Minimum product() const {
    Minimum best = fitted(Link::product, sum().parameters, false);
    // From the sum, the fit cannot find a factor whose mean is about 0.
    for (const double offset : {-0.5, 0.5}) {
      const Minimum other = fitted(Link::product, product_from(offset).parameters, false);
      best = other.squared_error < best.squared_error ? other : best;
    }
    return best;
  }

  Minimum sigmoid_sum() const {
    const auto [low, high] = range();
    std::vector<double> start = sum().parameters;
    for (std::size_t i = 2; i < start.size(); ++i) {
      start[i] = 4 * (start[i] - (low + high) / 4) / (high - low + 1e-9);
    }
    start[0] = low;
    start[1] = high - low;
    return fitted(Link::sigmoid, start, false);
  }

  std::ranges::minmax_result<double> range() const {
    return std::ranges::minmax(values_of(stimuli_, &CueStimulus::response));
  }

  CuePrediction prediction(Link link, const Minimum& fit) const {
    return [form = *this, seen = range(), link, p = fit.parameters](double itd_us, double ild_db) {
      // A factor that rests on one weak response can leap at a stimulus that is left out.
      const double margin = (seen.max - seen.min) / 2;
      return form.level_ + form.unit_ * std::clamp(form.at(link, p, itd_us, ild_db).value,
                                                   seen.min - margin, seen.max + margin);
    };
  }

 private:
  struct Point {
    double value;
    std::array<std::size_t, 6> places;
    std::array<double, 6> slopes;
  };

  Point at(Link link, const std::vector<double>& p, double itd_us, double ild_db) const {
    const auto [i, u] = itds_.locate(itd_us);
    const auto [j, v] = ilds_.locate(ild_db);
    const double a = std::lerp(p[i], p[i + 1], u);
    const double b = std::lerp(p[j], p[j + 1], v);
    const bool is_product = link == Link::product;
    const double term = is_product ? a * b : 1 / (1 + std::exp(-a - b));
    const double by_a = is_product ? 1 + p[1] * b : p[1] * term * (1 - term);
    const double by_b = is_product ? 1 + p[1] * a : by_a;
    return {p[0] + p[1] * term + (is_product ? a + b : 0),
            {0, 1, i, i + 1, j, j + 1},
            {1, term, by_a * (1 - u), by_a * u, by_b * (1 - v), by_b * v}};
  }

  Minimum fitted(Link link, const std::vector<double>& start, bool holds_p0_and_p1) const {
    ParameterBox box{std::vector(start.size(), -1e3), std::vector(start.size(), 1e3)};
    if (holds_p0_and_p1) {
      box.low[0] = box.high[0] = start[0];
      box.low[1] = box.high[1] = start[1];
    } else if (link == Link::sigmoid) {
      // A far taller sigmoid is an exponential, which leaps at stimuli that are left out.
      box.high[1] = 2 * start[1];
    }
    const auto gather = [&](const std::vector<double>& p, Residuals& out) {
      for (const CueStimulus& each : stimuli_) {
        const Point point = at(link, p, each.itd_us, each.ild_db);
        out.add(point.value - each.response, each.weight, point.places, point.slopes);
      }
      for (std::size_t i = 2; i < p.size(); ++i) {
        out.add<1>(p[i], kRidge, {i}, {1});
      }
    };
    return least_squares(gather, start, box, 40);
  }

  CueStimuli stimuli_;
  Knots itds_;
  Knots ilds_;
  double level_ = 0;
  double unit_ = 1;
};

CuePrediction fit_product_from_lowest(const CueStimuli& stimuli) {
  const FreeForm form(stimuli);
  return form.prediction(Link::product, form.product_from(std::min(form.range().min, -0.5)));
}

CueForm without(double CueStimulus::* cue) {
  return [cue](CueStimuli stimuli) -> CuePrediction {
    for (CueStimulus& each : stimuli) {
      each.*cue = 0;
    }
    return [cue, sum = fit_free_sum(stimuli)](double itd_us, double ild_db) {
      return cue == &CueStimulus::itd_us ? sum(0, ild_db) : sum(itd_us, 0);
    };
  };
}

}  // namespace

CuePrediction fit_free_sum(const CueStimuli& stimuli) {
  const FreeForm form(stimuli);
  return form.prediction(Link::product, form.sum());
}

CuePrediction fit_free_product(const CueStimuli& stimuli) {
  const FreeForm form(stimuli);
  return form.prediction(Link::product, form.product());
}

CuePrediction fit_sigmoid_sum(const CueStimuli& stimuli) {
  const FreeForm form(stimuli);
  return form.prediction(Link::sigmoid, form.sigmoid_sum());
}

CueComparison compare_cue_forms(const CueMap& map, const RunControl& control) {
  if (map.spread == 0) {
    return {};
  }
  const std::vector<double> sum = map.held_out(fit_free_sum, control);
  const std::vector<double> product = map.held_out(fit_free_product, control);
  const double product_lead = map.lead(product, sum);
  const std::vector<double>& better = product_lead > 0 ? product : sum;
  const FreeForm whole(map.stimuli);
  const std::vector<double> p = whole.product().parameters;
  const auto [low, high] = whole.range();
  return {.sum = map.score(sum),
          .product = map.score(product),
          .sigmoid_sum = map.score(map.held_out(fit_sigmoid_sum, control)),
          .itd_lead = map.lead(better, map.held_out(without(&CueStimulus::itd_us), control)),
          .ild_lead = map.lead(better, map.held_out(without(&CueStimulus::ild_db), control)),
          .product_lead = product_lead,
          .sum_lead = map.lead(sum, map.held_out(fit_product_from_lowest, control)),
          .is_sublinear = p[0] - 1 / p[1] > std::lerp(low, high, 0.75),
          .noise_is_known = map.noise.has_value()};
}

}  // namespace avisim
