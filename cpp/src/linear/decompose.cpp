#include "linear/decompose.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <chrono>
#include <future>
#include <thread>
#include <utility>

#include "core/require.hpp"

namespace avisim {

RowMatrix cholesky(const RowMatrix& symmetric) {
  Eigen::LLT<Eigen::MatrixXd> factors(symmetric);
  for (int power = -13; factors.info() != Eigen::Success; ++power) {
    require(power < 20, "the fit's curvature is not finite; check the data for extreme values");
    Eigen::MatrixXd raised = symmetric;
    raised.diagonal().array() += std::pow(10, power) * (symmetric.diagonal().array().abs() + 1e-9);
    factors.compute(raised);
  }
  return factors.matrixL();
}

Vector solve_factored(const RowMatrix& factor, Vector values) {
  const Index n = values.size();
  for (Index i = 0; i < n; ++i) {
    values[i] = (values[i] - factor.row(i).head(i).dot(values.head(i))) / factor(i, i);
  }
  for (Index i = n; i-- > 0;) {
    values[i] /= factor(i, i);
    values.head(i) -= values[i] * factor.row(i).head(i).transpose();
  }
  return values;
}

RowMatrix inverse_root(const RowMatrix& symmetric) {
  const RowMatrix factor = cholesky(symmetric);
  const Index n = factor.rows();
  RowMatrix inverted = RowMatrix::Zero(n, n);
  const Products products;
  for (Index i = 0; i < n; ++i) {
    products.add(factor.block(i, 0, 1, i), inverted.topLeftCorner(i, i),
                 inverted.block(i, 0, 1, i));
    inverted(i, i) = -1;
    inverted.row(i) /= -factor(i, i);
  }
  return inverted.transpose();
}

Spectrum spectrum_of(const RowMatrix& symmetric) {
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(symmetric);
  return {solver.eigenvalues(), solver.eigenvectors().transpose()};
}

Spectrum spectrum_of(RowMatrix symmetric, const RunControl& control) {
  std::packaged_task<Spectrum()> task([own = std::move(symmetric)] { return spectrum_of(own); });
  std::future<Spectrum> found = task.get_future();
  std::thread(std::move(task)).detach();
  for (bool ended = false; !ended;) {
    ended = found.wait_for(std::chrono::milliseconds(100)) == std::future_status::ready;
    if (control.on_progress) {
      control.on_progress(ended ? 1 : 0);
    }
  }
  return found.get();
}

RowMatrix matrix_power(const RowMatrix& symmetric, double exponent) {
  const auto [values, vectors] = spectrum_of(symmetric);
  const Vector powers = values.array().max(1e-14 * values.maxCoeff()).pow(exponent);
  return Products().of(vectors.transpose(), RowMatrix(powers.asDiagonal() * vectors));
}

}  // namespace avisim
