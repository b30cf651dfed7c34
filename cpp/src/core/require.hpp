#pragma once

#include <cmath>
#include <cstddef>
#include <span>
#include <sstream>
#include <string>
#include <string_view>

#include "avisim/core/error.hpp"

namespace avisim {

template <class... Parts>
std::string concat(const Parts&... parts) {
  std::ostringstream text;
  (text << ... << parts);
  return text.str();
}

template <class... Parts>
void require(bool holds, const Parts&... message) {
  if (!holds) {
    throw InputError(concat(message...));
  }
}

template <class Names>
std::string join(const Names& names) {
  std::string text;
  for (const auto& name : names) {
    text += text.empty() ? "" : ", ";
    text += name;
  }
  return text;
}

inline void require_finite(std::string_view name, double value) {
  require(std::isfinite(value), name, " is ", value, "; give a finite number");
}

inline void require_positive(std::string_view name, double value) {
  require(std::isfinite(value) && value > 0, name, " is ", value, "; give a number above 0");
}

inline void require_non_negative(std::string_view name, double value) {
  require(std::isfinite(value) && value >= 0, name, " is ", value, "; give a number of 0 or more");
}

inline void require_within(std::string_view name, double value, double low, double high) {
  require(value >= low && value <= high, name, " is ", value, "; give a number from ", low, " to ",
          high);
}

inline void require_all_finite(std::string_view name, std::span<const double> values) {
  for (std::size_t i = 0; i < values.size(); ++i) {
    require(std::isfinite(values[i]), name, " holds ", values[i], " at index ", i,
            "; replace it with a finite number");
  }
}

}  // namespace avisim
