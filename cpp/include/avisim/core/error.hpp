#pragma once

#include <stdexcept>

namespace avisim {

/// The caller's input cannot be used. The message names the value and the cure.
class InputError : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

}  // namespace avisim
