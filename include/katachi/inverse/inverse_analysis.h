#pragma once

#include <katachi/continuum/task.h>
#include <katachi/output/problem.h>

#include <memory>

namespace katachi {

/// The subsections Variable and Inverse.
void declare_inverse_analysis(Schema& schema);
/// Identifies the variables from measurements, with their uncertainty.
std::unique_ptr<Task> make_inverse_analysis(const Parameters& parameters);
/// The same for the frame of frame::declare_model().
std::unique_ptr<Problem> make_frame_calibration(const Parameters& parameters);

} // namespace katachi
