#pragma once

// Conversions that every topic's bindings share.

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <memory>
#include <span>
#include <vector>

#include "avisim/core/matrix.hpp"
#include "avisim/core/run_control.hpp"
#include "python_types.hpp"

namespace avisim::bindings {

namespace nb = nanobind;
using namespace nb::literals;

using Input1d = nb::ndarray<const double, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
using Input2d = nb::ndarray<const double, nb::ndim<2>, nb::c_contig, nb::device::cpu>;
template <class T = double>
using Output = decltype(nb::ndarray<nb::numpy, T>().cast());

inline std::span<const double> span_of(const Input1d& array) {
  return {array.data(), array.size()};
}

inline std::vector<std::span<const double>> spans_of(const std::vector<Input1d>& arrays) {
  std::vector<std::span<const double>> spans;
  spans.reserve(arrays.size());
  for (const Input1d& array : arrays) {
    spans.push_back(span_of(array));
  }
  return spans;
}

inline Matrix matrix_of(const Input2d& array) {
  Matrix matrix(array.shape(0), array.shape(1));
  matrix.values.assign(array.data(), array.data() + array.size());
  return matrix;
}

template <class T>
Output<T> to_numpy(std::vector<T> values, std::initializer_list<std::size_t> shape) {
  values.reserve(1);  // NumPy wants an address even for no values.
  auto owned = std::make_unique<std::vector<T>>(std::move(values));
  T* data = owned->data();
  const nb::capsule owner(
      owned.release(), [](void* vector) noexcept { delete static_cast<std::vector<T>*>(vector); });
  return nb::ndarray<nb::numpy, T>(data, shape, owner).cast();
}

template <class T>
Output<T> to_numpy(std::vector<T> values) {
  const std::size_t size = values.size();
  return to_numpy(std::move(values), {size});
}

inline Output<> to_numpy(Matrix matrix) {
  return to_numpy(std::move(matrix.values), {matrix.rows, matrix.cols});
}

/// What `convert` makes of each item, which Python gets as a list.
auto list_of(auto&& items, const auto& convert) {
  std::vector<decltype(convert(*std::begin(items)))> converted;
  converted.reserve(std::size(items));
  for (auto&& item : items) {
    converted.push_back(convert(item));
  }
  return converted;
}

/// What `convert` makes of an optional's value, or else None.
auto unless_empty(auto&& optional, const auto& convert) {
  return optional ? std::optional(convert(*optional)) : std::nullopt;
}

inline std::vector<Output<>> arrays_of(std::vector<std::vector<double>> rows) {
  return list_of(rows, [](std::vector<double>& row) { return to_numpy(std::move(row)); });
}

/// A visitor that fills each field from the attribute of the same name.
inline auto read_from(nb::handle source) {
  return [source]<class Field>(const char* name, Field& field) {
    field = nb::cast<Field>(source.attr(name));
  };
}

inline auto write_to(nb::dict& target) {
  return [&target](const char* name, const auto& field) { target[name] = nb::cast(field); };
}

template <class Work>
auto without_gil(const Work& work) {
  const nb::gil_scoped_release released;
  return work();
}

/// Passes on progress, and lets Ctrl-C through. The caller keeps `progress` alive.
inline RunControl run_control(unsigned threads, nb::handle progress = nb::none()) {
  return {.threads = threads, .on_progress = [progress](std::size_t finished) {
            const nb::gil_scoped_acquire held;
            if (PyErr_CheckSignals() != 0) {
              throw nb::python_error();
            }
            if (!progress.is_none()) {
              progress(finished);
            }
          }};
}

}  // namespace avisim::bindings
