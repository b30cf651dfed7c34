#pragma once

// nrnivmodl compiles as C++17. These stand in for the parts of C++20's library that the mechanisms'
// copy of the core uses, and cmake/pack_mechanisms.py points that copy at them.

#include <algorithm>
#include <cstddef>
#include <functional>
#include <iterator>
#include <type_traits>
#include <utility>

namespace avisim::cxx20 {

template <class T>
class span {  // NOLINT(readability-identifier-naming)
 public:
  span() = default;
  span(T* data, std::size_t size) : data_(data), size_(size) {}
  template <class Values, class = std::enable_if_t<
                              std::is_convertible_v<decltype(std::declval<Values&>().data()), T*>>>
  span(Values&& values) : span(values.data(), values.size()) {}

  T* data() const { return data_; }
  std::size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  T* begin() const { return data_; }
  T* end() const { return data_ + size_; }
  auto rend() const { return std::make_reverse_iterator(begin()); }
  T& front() const { return data_[0]; }
  T& back() const { return data_[size_ - 1]; }
  T& operator[](std::size_t i) const { return data_[i]; }
  span first(std::size_t count) const { return {data_, count}; }
  span subspan(std::size_t offset) const { return {data_ + offset, size_ - offset}; }
  span subspan(std::size_t offset, std::size_t count) const { return {data_ + offset, count}; }

 private:
  T* data_ = nullptr;
  std::size_t size_ = 0;
};

namespace numbers {
inline constexpr double pi = 3.141592653589793;  // NOLINT
}

inline double midpoint(double first, double second) { return (first + second) / 2; }
inline double lerp(double from, double to, double share) {
  return share == 1 ? to : from + share * (to - from);
}

template <class Values, class Test>
void erase_if(Values& values, Test test) {
  values.erase(std::remove_if(values.begin(), values.end(), test), values.end());
}

namespace ranges {

template <class Values>
void sort(Values& values) {
  std::sort(values.begin(), values.end());
}

template <class Values, class Order>
void stable_sort(Values& values, Order order) {
  std::stable_sort(values.begin(), values.end(), order);
}

template <class Values, class Order = std::less<>>
auto min_element(Values& values, Order order = {}) {
  return std::min_element(values.begin(), values.end(), order);
}

template <class Values, class Order = std::less<>>
auto max_element(Values& values, Order order = {}) {
  return std::max_element(values.begin(), values.end(), order);
}

template <class Values>
auto min(const Values& values) {
  return *ranges::min_element(values);
}

template <class Values>
auto max(const Values& values) {
  return *ranges::max_element(values);
}

template <class Values>
auto minmax(const Values& values) {
  return std::pair(ranges::min(values), ranges::max(values));
}

template <class Values, class Test>
bool any_of(const Values& values, Test test) {
  return std::any_of(values.begin(), values.end(), test);
}

template <class Values, class Value>
auto find(Values& values, const Value& value) {
  return std::find(values.begin(), values.end(), value);
}

template <class First, class Second, class Out, class Combine>
void transform(const First& first, const Second& second, Out out, Combine combine) {
  std::transform(first.begin(), first.end(), second.begin(), out, combine);
}

}  // namespace ranges
}  // namespace avisim::cxx20
