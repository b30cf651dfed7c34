#include "nrf/units.hpp"

#include <algorithm>
#include <cmath>

#include "nrf/network.hpp"

namespace avisim::nrf {
namespace {

constexpr double kAlikeCosine = 0.7;
constexpr double kLeastShare = 0.03;

struct Member {
  RowMatrix strf;
  int sign;
  double share;
  std::size_t network;

  double likeness(const Member& other) const {
    return sign == other.sign ? strf.cwiseProduct(other.strf).sum() : 0;
  }
};

std::vector<Member> members_of(const NrfModel& model, const Matrix& spreads, const Vector& gains) {
  const Network<double> network(Layout(model.shape, to_index(model.features.means.size())));
  std::vector<Member> members;
  for (std::size_t fit = 0; fit < spreads.rows; ++fit) {
    const Eigen::ArrayXd parameters = view(model.networks).row(to_index(fit)).transpose();
    const Eigen::ArrayXd effects =
        parameters.segment(network.layout().outputs, to_index(spreads.cols)) *
        view(spreads).row(to_index(fit)).transpose().array();
    for (Index unit = 0; unit < effects.size(); ++unit) {
      const int sign = effects[unit] < 0 ? -1 : 1;
      const RowMatrix strf = strf_of(network.hidden().weights(parameters).col(unit), gains,
                                     model.shape, model.features)
                                 .normalized();
      const double share = std::abs(effects[unit]) / std::max(effects.abs().sum(), 1e-300) /
                           static_cast<double>(spreads.rows);
      // A linear unit is the same with both of its signs turned.
      members.push_back(model.shape.n_units == 0 ? Member{sign * strf, 1, share, fit}
                                                 : Member{strf, sign, share, fit});
    }
  }
  return members;
}

}  // namespace

std::vector<NrfUnit> common_units(const NrfModel& model, const Matrix& spreads,
                                  const Vector& gains) {
  std::vector<Member> members = members_of(model, spreads, gains);
  std::ranges::stable_sort(members, std::greater(), &Member::share);
  std::vector<Member> groups;
  for (const Member& member : members) {
    const auto nearest =
        std::ranges::max_element(groups, {}, [&](auto& each) { return member.likeness(each); });
    if (nearest == groups.end() || member.likeness(*nearest) < kAlikeCosine) {
      groups.push_back(member);
    } else {
      nearest->strf = (nearest->share * nearest->strf + member.share * member.strf).normalized();
      nearest->share += member.share;
    }
  }
  std::erase_if(groups, [](const Member& group) { return group.share < kLeastShare; });
  std::ranges::stable_sort(groups, std::greater(), &Member::share);
  std::vector<NrfUnit> units;
  for (const Member& group : groups) {
    Eigen::ArrayXd best = Eigen::ArrayXd::Zero(to_index(spreads.rows));
    for (const Member& member : members) {
      double& of_network = best[to_index(member.network)];
      of_network = std::max(of_network, member.likeness(group));
    }
    units.push_back({plain(group.strf), group.sign, group.share, best.mean()});
  }
  return units;
}

}  // namespace avisim::nrf
