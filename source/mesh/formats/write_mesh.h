#pragma once

/// Files of a mesh whose nodes may be dealt out. Every rank that has a share calls, and writes a share.

#include "../distributed/dealt.h"
#include "../serial/subdivision.h"

namespace katachi::meshing {

using Positions = distributed::Dealt<Point>;

void write_msh(const Subdivision& mesh, const Positions& positions, const parallel::Sink& put);
void write_stl(const Subdivision& mesh, const Positions& positions, const parallel::Sink& put);

} // namespace katachi::meshing
