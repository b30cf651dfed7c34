#pragma once

#include <Eigen/Core>
#include <span>

namespace avisim {

inline Eigen::Map<const Eigen::ArrayXd> view(std::span<const double> values) {
  return {values.data(), static_cast<Eigen::Index>(values.size())};
}

inline Eigen::Map<Eigen::ArrayXd> mutable_view(std::span<double> values) {
  return {values.data(), static_cast<Eigen::Index>(values.size())};
}

}  // namespace avisim
