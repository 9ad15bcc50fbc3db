#pragma once

#include <katachi/continuum/model.h>

namespace katachi {

/// The outward flux, or the force on the supports, through the groups that one key lists, times the weight
/// that another gives. Records errors in the section.
Form weighted_flux(const Section& section, const std::string& weight_key, const std::string& parts_key,
                   Model& model);

} // namespace katachi
