#pragma once

#include <katachi/continuum/task.h>
#include <katachi/output/problem.h>

#include <memory>

namespace katachi {

void declare_study(Schema& schema);

/// The problem that solves a task once or, with the subsection `Study`, on ever finer meshes.
std::unique_ptr<Problem> make_continuum_problem(const Parameters& parameters, std::unique_ptr<Task> task);
/// The task of a problem from make_continuum_problem.
const Task& task_of(const Problem& problem);

} // namespace katachi
