#include "mechanisms/mechanism.hpp"

#include <algorithm>
#include <cmath>
#include <mutex>
#include <sstream>

#include "core/require.hpp"

namespace avisim {
namespace {

constexpr std::string_view kBuiltIn[] = {
#include "mechanisms/built_in.inc"
};

/// The text is a row of words. Formulas are numbered as they come, and "-" stands for nothing.
class Reader {
 public:
  explicit Reader(std::string_view text) : words_(std::string(text)) {}

  Mechanism read() {
    found_.name = word();
    for (std::string key; words_ >> key;) {
      read_entry(key);
    }
    return std::move(found_);
  }

 private:
  std::string word() {
    std::string next;
    require(static_cast<bool>(words_ >> next), "the equations of ", found_.name, " are cut short");
    return next == "-" ? "" : next;
  }

  /// As Python prints one, whatever the locale.
  static double number_in(const std::string& text) {
    if (text == "nan" || text.ends_with("inf")) {
      return text == "nan" ? NAN : text[0] == '-' ? -HUGE_VAL : HUGE_VAL;
    }
    std::istringstream digits(text);
    digits.imbue(std::locale::classic());
    double value = 0;
    require(static_cast<bool>(digits >> value), "a mechanism's equations have '", text,
            "' in place of a number");
    return value;
  }

  std::optional<Formula> optional_formula() {
    const std::string text = word();
    return text.empty() ? std::nullopt : std::optional(formulas_.at(std::stoul(text)));
  }
  Formula formula() { return optional_formula().value_or(0); }

  void read_entry(const std::string& key) {
    if (key == "point" || key == "keeps_event_times") {
      (key == "point" ? found_.is_point : found_.keeps_event_times) = true;
    } else if (key == "parameter") {
      const std::string name = word();
      found_.usual[name] = number_in(word());
    } else if (key == "ion") {
      found_.ions.push_back(word());
    } else if (key == "state") {
      found_.states.push_back({word(), formula(), formula(), formula(), formula()});
    } else if (key == "current") {
      found_.currents.push_back({word(), formula(), optional_formula()});
    } else if (key == "written") {
      found_.written.push_back({word(), formula(), formula()});
    } else if (key == "argument") {
      found_.arguments.push_back({word(), formula(), formula()});
    } else if (key == "self_event") {
      found_.self_events.push_back({formula(), formula(), formula()});
    } else if (key == "constant" || key == "input") {
      formulas_.push_back(key == "input" ? Formula::input(word()) : number_in(word()));
    } else {
      std::array<Formula, 3> operands;
      std::generate_n(operands.begin(), n_operands(op_named(key)), [&] { return formula(); });
      formulas_.push_back(Formula::of(op_named(key), operands[0], operands[1], operands[2]));
    }
  }

  std::istringstream words_;
  Formulas formulas_;
  Mechanism found_;
};

const std::map<std::string, std::shared_ptr<const Mechanism>, std::less<>>& all_built_in() {
  static const auto kByName = [] {
    std::map<std::string, std::shared_ptr<const Mechanism>, std::less<>> by_name;
    for (const std::string_view text : kBuiltIn) {
      const auto mechanism = read_mechanism(text);
      by_name[mechanism->name] = mechanism;
    }
    return by_name;
  }();
  return kByName;
}

}  // namespace

std::shared_ptr<const Mechanism> read_mechanism(std::string_view text) {
  // One text is one mechanism for good, so that what is made of it can be kept by its address.
  static std::mutex guard;
  static std::map<std::string, std::shared_ptr<const Mechanism>, std::less<>> known;
  const std::scoped_lock lock(guard);
  auto found = known.find(text);
  if (found == known.end()) {
    found = known.emplace(text, std::make_shared<const Mechanism>(Reader(text).read())).first;
  }
  return found->second;
}

std::vector<std::string> built_in_mechanisms() {
  std::vector<std::string> names;
  for (const auto& entry : all_built_in()) {
    names.push_back(entry.first);
  }
  return names;
}

std::shared_ptr<const Mechanism> built_in_mechanism(std::string_view name) {
  const auto found = all_built_in().find(name);
  require(found != all_built_in().end(), "there is no built-in mechanism '", name, "'; there are ",
          join(built_in_mechanisms()));
  return found->second;
}

}  // namespace avisim
