#pragma once

#include <katachi/frame/resolution.h>
#include <katachi/output/answer.h>
#include <katachi/output/run.h>

namespace katachi::frame {

/// Adds the figures of an analysis's summary, those of its motion first.
void add_key_figures(const Json& summary, Answer& answer);
/// The mass and, without dynamics, the worst stress and the largest displacement of the undivided model at c.
/// Throws SolverError.
std::vector<Answer::Figure> key_figures(const Model& model, const Vector& c, const Resolution& resolution);

} // namespace katachi::frame
